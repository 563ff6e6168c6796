from firmware.events import EVENT_WORDS, EventKind
from firmware.registers import LOG
from gateware.control.log import EventLog
from tests.support.benches import pulse, read_window, run_bench


async def entry(ctx, log, slot):
    indices = range(slot * EVENT_WORDS, (slot + 1) * EVENT_WORDS)
    return LOG.unpack([await read_window(ctx, log.window, index) for index in indices])


def test_events_of_one_cycle_are_all_kept_with_their_values():
    log = EventLog(8)

    async def bench(ctx):
        await ctx.tick().until(log.idle)
        for port, value in (log.channel, 3), (log.score, 0xDEADBEEF), (log.cycles, 77):
            ctx.set(port, value)
        ctx.set(log.happened, {"failed": 1, "applied": 1, "finished": 1})
        await ctx.tick()
        ctx.set(log.happened, {})
        ctx.set(log.channel, 9)
        await ctx.tick().until(log.idle)
        events = [await entry(ctx, log, slot) for slot in range(ctx.get(log.count))]
        assert [(event.number, event.kind, event.value) for event in events] == [
            (0, EventKind.RESET, 0),
            (1, EventKind.FAILED, 3),
            (2, EventKind.APPLIED, 0xDEADBEEF),
            (3, EventKind.FINISHED, 77),
        ]

    run_bench(log, bench)


def test_a_burst_of_failures_wraps_the_ring_with_true_stamps_across_a_carry():
    log = EventLog(8)

    async def bench(ctx):
        await ctx.tick().until(log.idle)
        ctx.set(log.now, 2**32 - 70)
        times = []
        for channel in range(15):
            times.append(ctx.get(log.now))
            ctx.set(log.channel, channel)
            await pulse(ctx, log.happened.failed)
            await ctx.tick().repeat(5)
        await ctx.tick().until(log.idle)
        for number in range(8, 16):
            event = await entry(ctx, log, number % 8)
            assert (event.number, event.value) == (number, number - 1)
            assert 0 < event.cycle - times[number - 1] <= 6

    run_bench(log, bench)
