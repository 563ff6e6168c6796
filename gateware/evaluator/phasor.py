"""From an amplitude and an angle to real and imaginary parts."""

from amaranth.hdl import Module
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from firmware.formats import (
    AMPLITUDE_BITS,
    PRODUCT_SHIFT,
    SINE_ANGLE_BITS,
    SINE_BITS,
    quarter_sine,
)
from gateware.pipeline import delay_line, staged

TERM = data.StructLayout({"size": AMPLITUDE_BITS + SINE_BITS - PRODUCT_SHIFT, "negative": 1})


class Phasor(wiring.Component):
    """An amplitude times the cosine and the sine of an angle, as sizes and signs.

    One a cycle. The parts follow `angle` by 3 cycles and `amplitude` by 2.
    Two multipliers, and one quarter-wave table with two read ports.
    """

    LATENCY = 3

    angle: In(SINE_ANGLE_BITS)
    amplitude: In(AMPLITUDE_BITS)
    parts: Out(data.ArrayLayout(TERM, 2))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sines = quarter_sine().tolist()
        m.submodules.sines = table = Memory(shape=SINE_BITS, depth=len(sines), init=sines)

        step, odd_quarter, second_half = self.angle[:-2], self.angle[-2], self.angle[-1]
        sine_step = step ^ odd_quarter.replicate(len(step))
        amplitude = staged(m, self.amplitude)
        for part, address, negative in (
            (self.parts[0], ~sine_step, odd_quarter ^ second_half),
            (self.parts[1], sine_step, second_half),
        ):
            port = table.read_port()
            product = staged(m, port.data) * amplitude
            m.d.comb += [
                port.addr.eq(address),
                part.size.eq(staged(m, product[PRODUCT_SHIFT:])),
                part.negative.eq(delay_line(m, negative, self.LATENCY)[-1]),
            ]
        return m
