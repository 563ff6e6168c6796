"""The device client: the same bytes for a serial port and for the virtual board."""

from host.client.client import Client
from host.client.readings import Channels, Event, Result, Status

__all__ = ["Channels", "Client", "Event", "Result", "Status"]
