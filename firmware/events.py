"""The event log's entries."""

from amaranth.lib import data, enum

from firmware.capacity import Capacity
from firmware.outcomes import Outcome, Stage


class EventKind(enum.Enum, shape=4):
    """Events of one cycle are logged in this order."""

    RESET = 0
    FAILED = 1
    RESTORED = 2
    APPLIED = 3
    FINISHED = 4
    ABORTED = 5
    WATCHDOG = 6
    LOAD_BEGUN = 7
    LOAD_REJECTED = 8
    IMAGE_READY = 9
    IMAGE_CORRUPT = 10
    ALL_DEAD = 11
    STARTED = 12
    STAGE = 13


#: `stage` and `outcome` describe the codes applied last. `number` counts events, and wraps.
EVENT = data.StructLayout(
    {"cycle": 48, "number": 16, "value": 32, "kind": EventKind, "stage": Stage, "outcome": Outcome}
)
EVENT_WORDS = 4


def log_depth(capacity: Capacity) -> int:
    """Events that the device keeps: one block RAM's worth, or more for a large array."""
    return 64 if capacity.channels <= 128 else 256
