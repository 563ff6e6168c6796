"""A UART with 8 data bits, no parity and one stop bit."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

#: Fewer cycles a bit leave no middle to sample.
SMALLEST_DIVISOR = 4


class Receiver(wiring.Component):
    """Gives each byte for one cycle, in the middle of its stop bit.

    A glitch, or a byte with no stop bit, gives nothing. No multipliers or memories.
    """

    line: In(1, init=1)
    received: Out(stream.Signature(8, always_ready=True))

    def __init__(self, divisor: int) -> None:
        if divisor < SMALLEST_DIVISOR:
            raise ValueError(f"the baud divisor must be {SMALLEST_DIVISOR} or more")
        self._divisor = divisor
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Plain registers, since Altera's synchroniser powers up low and would fake a start bit.
        samples = Signal(3, init=0b111)
        level, before = samples[1], samples[2]
        m.d.sync += samples.eq(Cat(self.line, samples))

        timer = Signal(range(self._divisor))
        bits_left = Signal(range(11))
        byte = self.received.payload
        m.d.sync += self.received.valid.eq(0)
        with m.If(bits_left == 0):
            with m.If(before & ~level):
                m.d.sync += [bits_left.eq(10), timer.eq(self._divisor // 2 - 1)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), bits_left.eq(bits_left - 1)]
            with m.If(bits_left == 1):
                m.d.sync += self.received.valid.eq(level)
            with m.Elif((bits_left == 10) & level):
                m.d.sync += bits_left.eq(0)
            with m.Else():
                m.d.sync += byte.eq(Cat(byte[1:], level))
        return m


class Transmitter(wiring.Component):
    """Sends a byte in 10 x `divisor` + 1 cycles. No multipliers or memories."""

    send: In(stream.Signature(8))
    line: Out(1, init=1)

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        bits_left = Signal(range(11))
        waiting = Signal(8)
        m.d.comb += self.send.ready.eq(bits_left == 0)
        with m.If(self.send.ready):
            with m.If(self.send.valid):
                m.d.sync += [
                    self.line.eq(0),
                    waiting.eq(self.send.payload),
                    bits_left.eq(10),
                    timer.eq(self._divisor - 1),
                ]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [
                Cat(self.line, waiting).eq(Cat(waiting, 1)),
                bits_left.eq(bits_left - 1),
                timer.eq(self._divisor - 1),
            ]
        return m
