import random

from amaranth.hdl import Module

from gateware.control.applied import AppliedCodes
from tests.support.benches import pulse, read_window, run_bench


def word(channel):
    """Six channels are recorded, and the odd ones have failed."""
    return (0x0101 * (channel + 1) if channel < 6 else 0) | (channel & 1) << 16


def test_the_solver_and_the_host_share_the_record_without_disturbing_each_other():
    m, rng, read_by_host = Module(), random.Random(1), []
    m.submodules.applied = applied = AppliedCodes(8)
    m.d.sync += [
        applied.source.eq(0x0101 * (applied.source_channel + 1)),
        applied.detector_failed.eq(applied.detector_channel[0]),
    ]

    async def host(ctx):
        await ctx.tick().repeat(20)
        while True:
            channel = rng.randrange(8)
            assert await read_window(ctx, applied.window, channel) == word(channel)
            read_by_host.append(channel)

    async def solver(ctx):
        ctx.set(applied.count, 6)
        await pulse(ctx, applied.record)
        await ctx.tick().until(~applied.recording)
        channel = 0
        for _ in range(500):
            channel = rng.choice([channel, rng.randrange(8)])
            ctx.set(applied.channel, channel)
            await ctx.tick()
            assert ctx.get(applied.state).as_bits() == word(channel)

    run_bench(m, solver, host)
    assert len(set(read_by_host)) == 8
