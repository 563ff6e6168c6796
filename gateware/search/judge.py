"""Turns a reading into a score, and keeps the record of the best."""

from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from firmware.formats import LEVEL_BITS, LEVEL_OFFSET, SCORE_BITS, TIER_SHIFT, Tier
from firmware.outcomes import Stage
from firmware.search.tables import ARRAY, GOAL, Goal
from gateware.evaluator.totals import Reading
from gateware.pipeline import staged
from gateware.store import ImageStore


class Judge(wiring.Component):
    """`better` follows a steady reading by LATENCY cycles. No multipliers, no memory."""

    LATENCY = 4

    reading: In(Reading)
    gain_limit: In(LEVEL_BITS)
    running: In(Stage)
    #: Makes the present score the best.
    crown: In(1)

    score: Out(SCORE_BITS)
    better: Out(1)
    best_score: Out(SCORE_BITS)
    best_stage: Out(Stage)
    met: Out(1)

    def __init__(self, store: ImageStore) -> None:
        super().__init__()
        self._array, self._goal = store.settings(ARRAY), store.settings(GOAL)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        reading, goal = self.reading, self._goal
        shortfall = staged(m, self.gain_limit - reading.beam)
        breach = staged(m, reading.mask_peak - reading.beam)
        level = staged(m, reading.peak - reading.beam + LEVEL_OFFSET, TIER_SHIFT)

        def award(tier: Tier, value: Cat) -> None:
            m.d.sync += self.score.eq(Cat(value, Const(0, TIER_SHIFT - len(value)), Const(tier, 2)))

        with m.If(self._array.goal == Goal.MATCH):
            m.d.sync += self.score.eq(reading.cost)
        with m.Elif(shortfall > 0):
            award(Tier.GAIN_BROKEN, shortfall[:LEVEL_BITS])
        with m.Elif(breach > 0):
            award(Tier.MASK_BROKEN, breach[:LEVEL_BITS])
        with m.Elif(level < goal.hold):
            award(Tier.HOLDS, ~reading.beam)
        with m.Else():
            award(Tier.LEVEL, level)

        # The applied codes set the first record, and only a clear win takes it from them.
        handicap = Mux(self.best_stage == Stage.NONE, goal.margin, 0)
        beaten = staged(m, self.score + handicap) < self.best_score
        m.d.sync += [
            self.better.eq(beaten | (self.running == Stage.NONE)),
            self.met.eq(self.best_score < goal.met),
        ]
        with m.If(self.crown):
            m.d.sync += [self.best_score.eq(self.score), self.best_stage.eq(self.running)]
        return m
