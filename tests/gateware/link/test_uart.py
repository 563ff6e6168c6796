import gc

import pytest

from gateware.link.uart import Receiver, Transmitter
from tests.support.benches import collector, put, run_bench, send_serial, serial_listener

DATA = [0x00, 0xFF, 0x55, 0x01, 0x80, 0xA6]


def received(divisor, drive):
    receiver, got = Receiver(divisor), []

    async def bench(ctx):
        await drive(ctx, receiver.line)
        await ctx.tick().repeat(2 * divisor)

    run_bench(receiver, bench, collector(receiver.received.valid, [receiver.received.payload], got))
    return got


@pytest.mark.parametrize(("divisor", "bit_cycles"), [(4, 4), (5, 5), (50, 48.5), (50, 51.5)])
def test_bytes_arrive_back_to_back_even_three_percent_off_rate(divisor, bit_cycles):
    assert received(divisor, lambda ctx, line: send_serial(ctx, line, DATA, bit_cycles)) == DATA


@pytest.mark.parametrize("low_cycles", [2, 400], ids=["glitch", "break"])
def test_a_low_line_is_no_byte(low_cycles):
    async def drive(ctx, line):
        for level, cycles in ((0, low_cycles), (1, 10)):
            ctx.set(line, level)
            await ctx.tick().repeat(cycles)
        await send_serial(ctx, line, [0xA6], 8)

    assert received(8, drive) == [0xA6]


@pytest.mark.parametrize("divisor", [4, 13])
def test_the_transmitter_is_understood(divisor):
    transmitter, heard = Transmitter(divisor), []

    async def bench(ctx):
        await put(ctx, transmitter.send, DATA)
        await ctx.tick().repeat(11 * divisor)

    run_bench(transmitter, bench, serial_listener(transmitter.line, divisor, heard))
    assert heard == DATA


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_too_fast_a_line_is_refused():
    with pytest.raises(ValueError, match="4 or more"):
        Receiver(3)
    gc.collect()
