"""One file a board. A module here that defines `BOARD` is found with no other change."""

import difflib
import importlib
import pkgutil
from functools import cache

from antenna.errors import InputError
from boards.board import Board

__all__ = ["Board", "get", "names"]


@cache
def _registry() -> dict[str, Board]:
    modules = (
        importlib.import_module(f"{__name__}.{found.name}")
        for found in pkgutil.iter_modules(__path__)
    )
    found = [module.BOARD for module in modules if hasattr(module, "BOARD")]
    found.sort(key=lambda b: (b.chip is None, b.name != "de0", b.capacity.channels, b.name))
    return {board.name: board for board in found}


def names() -> tuple[str, ...]:
    """In the order to try them for an array: `de0`, the others by size, then `generic`."""
    return tuple(_registry())


def get(name: str) -> Board:
    try:
        return _registry()[name.lower()]
    except KeyError:
        near = difflib.get_close_matches(name.lower(), names(), n=1)
        hint = f" Did you mean {near[0]}?" if near else ""
        raise InputError(
            f"there is no board {name!r}: the boards are {', '.join(names())}.{hint}"
        ) from None
