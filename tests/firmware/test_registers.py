from itertools import pairwise
from pathlib import Path

import pytest

import boards
from firmware import frames, registers
from firmware.manual import manual
from firmware.registers import Identity


def test_the_reference_in_the_docs_is_current():
    page = Path(__file__).parents[2] / "docs" / "protocol.md"
    assert page.read_text() == manual(), "run: python -m firmware.manual > docs/protocol.md"


def test_no_two_registers_overlap():
    for first, second in pairwise(registers.FIXED + registers.LIVE + registers.WINDOWS):
        assert first.address + first.words <= second.address


@pytest.mark.parametrize("name", boards.names())
def test_every_board_can_be_told_by_its_registers_and_ordered_with_one_frame(name):
    board = boards.get(name)
    identity = Identity(name, board.clock_hz, board.capacity)
    fields = identity.fields().items()
    bits = sum(each.layout.const(values).as_bits() << 32 * each.address for each, values in fields)
    assert Identity.unpack([bits >> 32 * at & 0xFFFFFFFF for at in range(32)]) == identity
    orders = {board.capacity.channels - 1: frames.Order.RESTORE}
    assert len(frames.channels_payload(orders)) <= frames.PAYLOAD_BYTES
