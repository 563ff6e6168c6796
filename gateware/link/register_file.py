"""The registers and windows that the bridge reads."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from firmware import registers
from firmware.registers import WINDOW_BITS, Identity
from gateware.link.bridge import READ_BUS

#: A memory behind a window. `word` must be right in the cycle in which `done` is high.
WINDOW = wiring.Signature(
    {"request": Out(1), "index": Out(WINDOW_BITS), "done": In(1), "word": In(32)}
)
_REGISTER_ADDRESS_BITS = 6


class RegisterFile(wiring.Component):
    """Has an input for each live register and a WINDOW for each window, under their own names.

    A register takes 2 cycles to read. Unused addresses read 0. No multipliers or memories.
    """

    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        super().__init__(
            {"bus": In(READ_BUS)}
            | {register.name: In(register.layout) for register in registers.LIVE}
            | {window.name: Out(WINDOW) for window in registers.WINDOWS}
        )

    def _words(self) -> dict[int, Value]:
        fixed = self._identity.fields().items()
        values = {register: register.layout.const(fields) for register, fields in fixed}
        values |= {register: getattr(self, register.name) for register in registers.LIVE}
        return {
            register.address + index: Value.cast(value)[32 * index : 32 * index + 32]
            for register, value in values.items()
            for index in range(register.words)
        }

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, words = self.bus, self._words()
        index, window_number = bus.address[:WINDOW_BITS], bus.address[WINDOW_BITS:]
        asked = bus.request & ~bus.done
        m.d.sync += bus.done.eq(0)

        high_word = registers.CYCLE.address + 1
        held_high = Signal.like(words[high_word])
        with m.If(asked & (bus.address == registers.CYCLE.address)):
            m.d.sync += held_high.eq(words[high_word])
        words[high_word] = held_high

        with m.If(asked & (window_number == 0)):
            m.d.sync += [bus.done.eq(1), bus.word.eq(0)]
            with m.If(index[_REGISTER_ADDRESS_BITS:] == 0):
                with m.Switch(index[:_REGISTER_ADDRESS_BITS]):
                    for address, word in words.items():
                        with m.Case(address):
                            m.d.sync += bus.word.eq(word)

        for register in registers.WINDOWS:
            window = getattr(self, register.name)
            chosen = window_number == register.address >> WINDOW_BITS
            m.d.comb += window.index.eq(index)
            m.d.sync += window.request.eq(asked & chosen & ~window.done)
            with m.If(window.request & window.done):
                m.d.sync += [bus.done.eq(1), bus.word.eq(window.word)]
        return m
