"""The search's random numbers: a 32-bit xorshift generator."""

from functools import cache
from typing import Any

import numpy as np

from firmware.tables import Integers

_WORD = 0xFFFF_FFFF
_BITS = 1 << np.arange(32)


def following(word: Any) -> Any:
    word = word ^ word << 13 & _WORD
    word = word ^ word >> 17
    return word ^ word << 5 & _WORD


def run_from(word: int, count: int) -> Integers:
    """`word` and the `count` words after it. The generator is linear in its state's bits."""
    return np.bitwise_xor.reduce(_runs_from_each_bit(count)[word & _BITS != 0], axis=0)


@cache
def _runs_from_each_bit(count: int) -> Integers:
    words = [_BITS]
    for _ in range(count):
        words.append(following(words[-1]))
    return np.column_stack(words)
