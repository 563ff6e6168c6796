"""What one direction's field adds to the cost, the peaks and the gradient."""

from amaranth.hdl import Cat, Module, Mux, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from firmware import formats
from firmware.formats import EXCESS_BITS, LEVEL_BITS, SECTOR_BITS
from firmware.search.tables import TARGETS, Role
from gateware.evaluator.lane import FIELD, RESIDUAL
from gateware.evaluator.linear import Antilogarithm
from gateware.evaluator.logarithm import Logarithm, Sector
from gateware.pipeline import capped, delay_line, folded, non_negative, staged

TERM_BITS = LEVEL_BITS + 8

#: What a stage sets for the sidelobes goal, and holds through an operation.
TUNING = data.StructLayout(
    {
        # Levels above which a sidelobe and a masked direction cost.
        "threshold": LEVEL_BITS,
        "mask_threshold": LEVEL_BITS,
        # The beam's residual, which raises it.
        "pull": EXCESS_BITS,
    }
)


class Scorer(wiring.Component):
    """Serves two lanes in turn.

    One sample a cycle, three multipliers. `target` is taken at TARGET cycles after `field`.
    `level` and `role` follow at LEVEL, and `term`, `residual` and `exceeds` at `latency`:
    9 cycles, or 11 if it is built to be `linear`.
    """

    TARGET = Logarithm.LATENCY - 1
    LEVEL = Logarithm.LATENCY + 1

    matching: In(1)
    lengths: In(1)
    selecting: In(1)
    tuning: In(TUNING)
    field: In(FIELD)
    target: In(TARGETS.layout)

    level: Out(LEVEL_BITS)
    role: Out(2)
    term: Out(TERM_BITS)
    residual: Out(RESIDUAL)
    exceeds: Out(1)

    def __init__(self, linear: bool = False) -> None:
        super().__init__()
        self._detour = Antilogarithm.LATENCY * linear
        self.latency = self.LEVEL + self._detour + 3

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.logarithm = logarithm = Logarithm()
        m.submodules.sector = sector = Sector()
        m.d.comb += [logarithm.field.eq(self.field), sector.field.eq(self.field)]
        tuning, detour = self.tuning, self._detour

        target = staged(m, self.target, TARGETS.layout)
        wanted = delay_line(m, target.target, detour)[-1]
        role = delay_line(m, target.target[:2], detour + 2)
        threshold = Mux(role[detour] == Role.MASK, tuning.mask_threshold, tuning.threshold)
        reference = staged(m, Mux(self.matching, Cat(0, wanted), threshold))
        m.d.comb += [
            self.level.eq(staged(m, non_negative(logarithm.level + target.offset), LEVEL_BITS)),
            self.role.eq(role[1]),
        ]
        measure = delay_line(m, self.level, detour)[-1]
        if detour:
            m.submodules.antilogarithm = antilogarithm = Antilogarithm()
            m.d.comb += antilogarithm.level.eq(self.level)
            measure = Mux(self.lengths, antilogarithm.length, measure)
        error = staged(m, measure - reference, signed(LEVEL_BITS + 1))

        # One multiplier makes a weighted error, a squared excess, or a residual's length.
        beam = role[-1] == Role.BEAM
        pull = Mux(self.selecting, tuning.pull, 0)
        excess = Mux(beam, pull, capped(non_negative(error), EXCESS_BITS))
        octaves = delay_line(m, logarithm.octaves, detour + 2)[-1]
        rough_length = Cat(octaves[0], 1) << octaves[1:]
        weight = delay_line(m, target.weight, detour + 2)[-1]
        factors = (
            staged(m, Mux(self.matching, folded(error), excess)),
            staged(m, Mux(self.matching, weight, Mux(self.selecting, rough_length, excess))),
        )
        product = staged(m, factors[0] * factors[1], EXCESS_BITS + len(rough_length))

        opposite = Mux(beam, 1 << SECTOR_BITS - 1, 0)
        heading = delay_line(m, sector.sector, self.latency - 2 - Sector.LATENCY)[-1] ^ opposite
        m.d.comb += [
            self.term.eq(Mux(self.matching, product, product[formats.EXCESS_COST_SHIFT :])),
            self.residual.length.eq(
                capped(product[formats.RESIDUAL_SHIFT :], formats.RESIDUAL_BITS)
            ),
            self.residual.sector.eq(delay_line(m, heading, 2)[-1]),
            self.exceeds.eq(staged(m, factors[0].any())),
        ]
        return m
