import numpy as np
import pytest

from firmware.parts import compile_parts
from sim.rf import FeedNetwork
from tests.gateware.outputs.rig import CAPACITY, CODES_TABLE, Rig, wired_array
from tests.support.benches import collector, run_bench

CLOCK_HZ = 20_000_000
FIRST, SECOND = ([3, 9, 0], [10, 20, 30]), ([12, 1, 7], [40, 50, 60])


class Bench:
    def __init__(self, conditioner, **hardware):
        self.array = wired_array(conditioner, 3, **hardware)
        self.rig = Rig(compile_parts(self.array, CAPACITY, CLOCK_HZ))
        self.network, self.cycle, self.masks = FeedNetwork(self.array, CLOCK_HZ), 0, []

    def run(self, story):
        masks = self.rig.outputs.watch.masks
        fields = [masks.payload.channel, masks.payload.watched]
        run_bench(self.rig, story, collector(masks.valid, fields, self.masks))

    def held(self):
        return tuple(column.tolist() for column in self.network.codes())

    async def update(self, ctx, codes, *, initialise=False, safe=False, cancel_at=None):
        """Returns the sets that the chips held on the way, and the one held at `done`."""
        rig = self.rig
        ctx.set(rig.table, CODES_TABLE)
        ctx.set(rig.write, 1)
        for channel, (amplitude, phase) in enumerate(zip(*codes, strict=True)):
            ctx.set(rig.index, channel)
            ctx.set(rig.entry, amplitude | phase << 8)
            await ctx.tick()
        ctx.set(rig.write, 0)
        ctx.set(rig.initialise, initialise)
        ctx.set(rig.safe, safe)
        ctx.set(rig.start, 1)
        began, seen, at_done, pins = self.cycle, [self.held()], None, None
        while self.cycle == began or ctx.get(rig.busy):
            await ctx.tick()
            self.cycle += 1
            ctx.set(rig.start, 0)
            ctx.set(rig.cancel, self.cycle - began == cancel_at)
            if pins != (pins := ctx.get(rig.pins)):
                self.network.feed([self.cycle], [pins])
                if self.held() != seen[-1]:
                    seen.append(self.held())
                    assert ctx.get(rig.outputs.watch.blank)
                    assert not (safe and self.network.rf_enabled)
            if ctx.get(rig.done):
                at_done = self.held()
        return seen, at_done


@pytest.mark.parametrize("conditioner", ["ad5676", "adar1000"])
def test_chips_with_holding_registers_step_from_one_set_to_the_next(conditioner):
    bench = Bench(conditioner)

    async def story(ctx):
        await bench.update(ctx, FIRST, initialise=True)
        assert await bench.update(ctx, SECOND) == ([FIRST, SECOND], SECOND)
        assert await bench.update(ctx, FIRST, cancel_at=150) == ([SECOND], None)
        assert bench.network.rf_enabled
        assert await bench.update(ctx, FIRST) == ([SECOND, FIRST], FIRST)

    bench.run(story)


def test_step_parts_finish_a_set_that_they_have_begun():
    bench = Bench("pe43712", detector={"references": "fixed"})

    async def story(ctx):
        await bench.update(ctx, FIRST, initialise=True)
        assert await bench.update(ctx, SECOND, cancel_at=1) == ([FIRST], None)
        assert (await bench.update(ctx, SECOND, cancel_at=60))[1] == SECOND

    bench.run(story)


def test_the_safe_state_cuts_the_signal_first_and_cannot_be_cancelled():
    bench = Bench("pe43711")

    async def story(ctx):
        await bench.update(ctx, FIRST, initialise=True)
        bench.masks.clear()
        _, held = await bench.update(ctx, FIRST, safe=True, cancel_at=1)
        assert held == ([63] * 3, [0] * 3)
        assert not np.any(bench.network.weights())
        assert dict(bench.masks) == {0: 0, 1: 0, 2: 0}

    bench.run(story)


def test_the_detector_is_told_of_channels_that_are_off_or_ignored():
    bench = Bench("ad5676", detector={"ignore": [1]})

    async def story(ctx):
        await bench.update(ctx, FIRST, initialise=True)
        assert dict(bench.masks) == {0: 0, 1: 1, 2: 0}
        await bench.update(ctx, SECOND, cancel_at=1)
        assert dict(bench.masks) == {0: 0, 1: 1, 2: 0}
        await bench.update(ctx, SECOND)
        assert dict(bench.masks) == {0: 0, 1: 1, 2: 1}

    bench.run(story)
