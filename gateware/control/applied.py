"""The codes that the outputs hold, for the solver and the host to look up."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from firmware.outcomes import CODES
from firmware.registers import CHANNELS
from gateware.link.register_file import WINDOW
from gateware.pipeline import scratch_memory


class AppliedCodes(wiring.Component):
    """Each channel's applied codes, beside the detector's verdict on it.

    `state` always follows `channel` by one cycle. The host's window borrows the one read port in
    a cycle in which `channel` has not moved, so a host never slows or disturbs a search.
    One memory, no multipliers.
    """

    def __init__(self, channels: int) -> None:
        self._channels = channels
        super().__init__(
            {
                # One cycle of `record` copies `count` channels from a look-up.
                "record": In(1),
                "count": In(range(channels + 1)),
                "recording": Out(1),
                "source_channel": Out(range(channels)),
                "source": In(CODES),
                "channel": In(range(channels)),
                "state": Out(CHANNELS.layout),
                "window": In(WINDOW),
                "detector_channel": Out(range(channels)),
                "detector_failed": In(1),
                "detector_emulated": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        codes = scratch_memory(CODES, self._channels)
        m.submodules.codes = codes
        write, read = codes.write_port(), codes.read_port()
        window = self.window

        at = Signal.like(self.count)
        m.d.comb += [self.source_channel.eq(at), write.data.eq(self.source)]
        m.d.sync += [write.addr.eq(at), write.en.eq(self.recording & (at != self.count))]
        with m.If(self.record):
            m.d.sync += [at.eq(0), self.recording.eq(1)]
        with m.Elif(self.recording):
            m.d.sync += [at.eq(at + 1), self.recording.eq(at != self.count)]

        previous = Signal.like(self.channel)
        found, held = Signal(CHANNELS.layout), Signal(CHANNELS.layout)
        borrow = window.request & ~window.done & (self.channel == previous)
        m.d.sync += [previous.eq(self.channel), window.done.eq(borrow), held.eq(found)]
        m.d.comb += [
            read.addr.eq(Mux(borrow, window.index, self.channel)),
            self.detector_channel.eq(read.addr),
            found.amplitude.eq(read.data.amplitude),
            found.phase.eq(read.data.phase),
            found.failed.eq(self.detector_failed),
            found.emulated.eq(self.detector_emulated),
            window.word.eq(found),
            self.state.eq(Mux(window.done, held, found)),
        ]
        return m
