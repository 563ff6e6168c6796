"""Errors that a person is meant to read: one message, no traceback."""


class RebeamError(Exception):
    """Something rebeam could not do. The message says what, where and why."""


class InputError(RebeamError, ValueError):
    """A file, flag or argument is wrong. Commands exit with status 2."""


class DeviceError(RebeamError):
    """A device is missing, silent or faulty. Commands exit with status 1."""
