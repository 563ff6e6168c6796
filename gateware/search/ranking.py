"""A population's members in order of their scores."""

from amaranth.hdl import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from firmware.formats import SCORE_BITS
from firmware.search.stages.ga import MAX_POPULATION
from gateware.pipeline import scratch_memory, staged

PLACE = range(MAX_POPULATION)
#: `slot` says where in the pool a member's genes are. They never move.
MEMBER = data.StructLayout({"slot": PLACE, "score": SCORE_BITS})


class Ranking(wiring.Component):
    """A memory of members, fittest first, that sorts its newcomers in. Ties keep their order.

    A sort takes 3 cycles for each member that a newcomer passes, and 6 more. One memory.
    """

    #: Outside a sort, `member` answers for `rank` a cycle later.
    rank: In(PLACE)
    member: Out(MEMBER)
    enter: In(1)
    place: In(PLACE)
    entrant: In(MEMBER)
    #: The first `ranked` of `size` members are in order already.
    sort: In(1)
    ranked: In(PLACE)
    size: In(range(MAX_POPULATION + 1))
    done: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.members = memory = scratch_memory(MEMBER, MAX_POPULATION)
        read, write = memory.read_port(), memory.write_port()
        next_up, hole = Signal.like(self.size), Signal(PLACE)
        newcomer = Signal(MEMBER, reset_less=True)
        # As a subtraction it gets a carry chain, which is quick enough to follow block RAM.
        ahead = staged(m, ~(newcomer.score - read.data.score)[-1])
        m.d.comb += [self.member.eq(read.data), read.addr.eq(hole - 1), write.addr.eq(hole)]

        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += [
                    read.addr.eq(self.rank),
                    write.en.eq(self.enter),
                    write.addr.eq(self.place),
                    write.data.eq(self.entrant),
                ]
                m.d.sync += next_up.eq(self.ranked)
                with m.If(self.sort):
                    m.next = "FETCH"
            with m.State("FETCH"):
                m.d.comb += read.addr.eq(next_up)
                m.d.sync += [hole.eq(next_up), next_up.eq(next_up + 1)]
                with m.If(next_up == self.size):
                    m.d.comb += self.done.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    m.next = "LIFT"
            with m.State("LIFT"):
                m.d.sync += newcomer.eq(read.data)
                m.next = "COMPARE"
            # The member above the hole is read, compared, and then moved down or not.
            with m.State("READ"):
                m.next = "COMPARE"
            with m.State("COMPARE"):
                m.next = "MOVE"
            with m.State("MOVE"):
                m.d.comb += write.en.eq(1)
                with m.If(ahead | (hole == 0)):
                    m.d.comb += write.data.eq(newcomer)
                    m.next = "FETCH"
                with m.Else():
                    m.d.comb += write.data.eq(read.data)
                    m.d.sync += hole.eq(hole - 1)
                    m.next = "READ"
        return m
