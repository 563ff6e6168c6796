"""Sweeps of one-code moves, which win back what rounding to codes lost."""

from amaranth.hdl import Cat, Module, Mux, Signal

from firmware.capacity import Capacity
from firmware.formats import LEVEL_BITS
from firmware.search.stages.polish import DEPTH_DECAY, FIRST_DEPTH, POLISH
from gateware.pipeline import non_negative, staged
from gateware.search.port import SearchStage, Task
from gateware.store import ImageStore


class Polish(SearchStage):
    """Tries each channel's amplitude and phase a code up, then down, and keeps what helps.

    Goes on from the codes that the descent left in bank 0. No multipliers, no memory.
    """

    def __init__(self, capacity: Capacity, store: ImageStore) -> None:
        super().__init__(capacity, store)
        self._settings = store.settings(POLISH)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        request, reply, write = self.request, self.reply, self.request.write
        sweeps = Signal.like(self._settings.sweeps)

        # Counts the moves: down or up, of phase or amplitude, then the channel.
        move = Signal(len(write.channel) + 3)
        step = Mux(move[0], -1, 1)
        m.d.comb += [
            write.channel.eq(move[2:]),
            write.amplitude.eq(Mux(move[1], 0, step)),
            write.phase.eq(Mux(move[1], step, 0)),
        ]

        # The beam's shortfall comes first, so that no move buys lower sidelobes with it.
        shortfall = staged(m, non_negative(reply.aim - reply.reading.beam), LEVEL_BITS)
        merit = Cat(reply.reading.cost, shortfall)
        record = Signal(len(merit), reset_less=True)
        better = staged(m, merit < record)

        with m.FSM():
            with m.State("IDLE"), m.If(self.start):
                m.d.sync += [sweeps.eq(self._settings.sweeps), request.depth.eq(FIRST_DEPTH)]
                m.next = "TUNE"
            with m.State("TUNE"):
                m.d.comb += request.tune.eq(1)
                m.d.sync += [
                    request.depth.eq(request.depth - (request.depth >> DEPTH_DECAY)),
                    sweeps.eq(sweeps - 1),
                    move.eq(0),
                ]
                m.next = "PROBE"
            # The thresholds have moved, so the cost to beat is measured afresh.
            with m.State("PROBE"), self.performed(m, Task.PROBE):
                m.d.sync += record.eq(merit)
                m.next = "NEXT"
            with m.State("NEXT"):
                with m.If(reply.expired | (move[2:] == self.array.channels)):
                    m.next = "EVALUATE"
                with m.Else():
                    m.next = "ATTEMPT"
            with m.State("ATTEMPT"), self.performed(m, Task.ATTEMPT):
                m.next = "DECIDE"
            with m.State("DECIDE"):
                with m.If(reply.moved & better):
                    m.d.sync += record.eq(merit)
                    m.next = "KEEP"
                with m.Else():
                    m.d.sync += move.eq(move + 1)
                    m.next = "NEXT"
            # After a move up, the move down would only undo it.
            with m.State("KEEP"), self.performed(m, Task.KEEP):
                m.d.sync += move.eq((move | 1) + 1)
                m.next = "NEXT"
            with m.State("EVALUATE"), self.performed(m, Task.EVALUATE):
                with m.If(reply.expired | (sweeps == 0)):
                    self.finish(m)
                with m.Else():
                    m.next = "TUNE"
        return m


STAGE = Polish
