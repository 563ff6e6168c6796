"""The evaluator, with its sequencer, lanes, scorers and totals, against its twin."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from amaranth.hdl import Array, Cat, Module, Signal

from firmware import formats
from gateware.evaluator.evaluator import WEIGHT, Evaluator, Operation
from gateware.store import ImageStore
from sim.reference import arithmetic
from sim.reference.workbench import Workbench
from tests.support.benches import collector, pulse, run_bench
from tests.support.problems import TINY, contents_of, line, scattered, sidelobes

PULL = 300


class Rig:
    """An evaluator with two banks of weights, and its twin with the first."""

    def __init__(self, array, capacity=TINY):
        contents = contents_of(array, capacity)
        self.m = m = Module()
        m.submodules.store = store = ImageStore(contents)
        m.submodules.evaluator = self.block = block = Evaluator(capacity, store)
        self.banks = Array(Signal(WEIGHT) for _ in range(2 * capacity.channels))
        m.d.sync += block.weight.eq(self.banks[Cat(block.weight_channel, block.weight_bank)])
        self.capacity, self.bench = capacity, Workbench(contents, failed=[])
        self.twin, self.rng = self.bench.evaluator, np.random.default_rng(3)

    def shuffle(self, ctx, bank):
        self.bench.write(self.rng.integers(0, 20, self.bench.design.shape))
        for channel, (amplitude, angle) in enumerate(self.bench.weights.T.tolist()):
            place = bank * self.capacity.channels + channel
            ctx.set(self.banks[place], {"amplitude": amplitude, "angle": angle})
        return self.bench.weights

    async def run(self, ctx, operation, channel=0):
        """The reading, and the cycles that did not feed the lanes."""
        ctx.set(self.block.operation, operation)
        ctx.set(self.block.channel, channel)
        await pulse(ctx, self.block.start)
        idle = 1
        while not ctx.get(self.block.done):
            idle += 1 - ctx.get(self.block.feeding)
            await ctx.tick()
        reading = self.block.reading
        found = [
            ctx.get(one) for one in (reading.cost, reading.peak, reading.mask_peak, reading.beam)
        ]
        await ctx.tick()
        return tuple(found), idle


def check_pattern_and_changes(rig, compared=slice(None)):
    twin = rig.twin
    twin.threshold, twin.mask_threshold = 11500, 12500

    async def bench(ctx):
        ctx.set(rig.block.tuning, {"threshold": 11500, "mask_threshold": 12500})
        old, new = rig.shuffle(ctx, 0), rig.shuffle(ctx, 1)
        found, idle = await rig.run(ctx, Operation.PATTERN)
        assert found[compared] == astuple(twin.pattern(old))[compared]
        assert found[0] > 0 and idle < 30
        for channel in range(old.shape[1]):
            found, _ = await rig.run(ctx, Operation.CHANGE, channel)
            expected = twin.change(channel, old[:, channel], new[:, channel])
            assert found[compared] == astuple(expected)[compared]
            if channel % 2 == 0:
                await rig.run(ctx, Operation.COMMIT, channel)
                twin.commit()

    run_bench(rig.m, bench)


@pytest.mark.parametrize("linear", [0, 1])
def test_match(linear):
    goal = {"kind": "match", "sectors": [{"theta": [0, 30], "weight": 2.5}]}
    check_pattern_and_changes(Rig(line(5, goal), replace(TINY, linear=linear)), slice(1))


def test_deviation_with_tolerances():
    channel = {"amplitude_bits": 5, "tolerance": {"amplitude_db": 0.5, "phase_deg": 5}}
    array = line(5, {"kind": "deviation", "main_lobe_deg": 25}, channel=channel)
    check_pattern_and_changes(Rig(array), slice(1))


def test_sidelobes_under_a_mask():
    goal = sidelobes(sectors=[{"theta": [50, 60], "level_db": -20}])
    check_pattern_and_changes(Rig(line(6, goal), replace(TINY, lanes=6, linear=0)))


def test_one_wrong_rounding_is_noticed(monkeypatch):
    monkeypatch.setattr(arithmetic, "rounded_field", lambda sums: sums >> formats.GUARD_BITS)
    with pytest.raises(AssertionError):
        check_pattern_and_changes(Rig(line(5)), slice(1))


@pytest.mark.parametrize("depth", [0, 700, 30000], ids=["none", "some", "all"])
def test_gradient_of_uneven_groups_in_three_dimensions(tmp_path, depth):
    rig = Rig(scattered(tmp_path, np.random.default_rng(4), 7, groups=4, goal=sidelobes()))
    slopes = []

    async def bench(ctx):
        weights = rig.shuffle(ctx, 0)
        rig.twin.threshold = max(rig.twin.pattern(weights).peak - depth, 0)
        ctx.set(rig.block.tuning, {"threshold": rig.twin.threshold, "pull": PULL})
        await rig.run(ctx, Operation.PATTERN)
        await rig.run(ctx, Operation.GRADIENT)
        np.testing.assert_array_equal(np.transpose(slopes), rig.twin.gradient(weights, PULL))

    run_bench(rig.m, bench, collector(rig.block.slope.valid, rig.block.slope.parts, slopes))
