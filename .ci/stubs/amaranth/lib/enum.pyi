# Amaranth ships no types, and without these mypy takes the members of its enums for integers.
import enum
from typing import Any

class Enum(enum.Enum):
    def __init_subclass__(cls, shape: Any = ...) -> None: ...

class IntEnum(enum.IntEnum):
    def __init_subclass__(cls, shape: Any = ...) -> None: ...

class Flag(enum.Flag):
    def __init_subclass__(cls, shape: Any = ...) -> None: ...
