"""The order in which a pass visits rows and elements."""

from amaranth.hdl import Module, Mux
from amaranth.lib import enum, wiring
from amaranth.lib.wiring import In, Out

from firmware.capacity import Capacity
from firmware.search.tables import ARRAY
from gateware.pipeline import staged
from gateware.store import ImageStore


class Walk(enum.Enum, shape=2):
    #: For each row, every element.
    PATTERN = 0
    #: For each row, one channel's elements, each twice: with its old weight, then its new one.
    CHANGE = 1
    #: For each element, every place in the lists of residuals. A sum covers a channel.
    TRANSPOSED = 2


class Sequencer(wiring.Component):
    """One step a cycle from the cycle after `start`, with no gaps.

    Inputs hold until `final`, and `channel` comes a cycle before `start`.
    """

    def __init__(self, capacity: Capacity, store: ImageStore) -> None:
        self._array = store.settings(ARRAY)
        super().__init__(
            {
                "start": In(1),
                "walk": In(Walk),
                "channel": In(range(capacity.channels)),
                "last_row": In(range(capacity.rows)),
                "valid": Out(1),
                "row": Out(range(capacity.rows)),
                "element": Out(range(capacity.elements)),
                "renewed": Out(1),
                # The last step of a sum, and of the pass.
                "last": Out(1),
                "final": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        array, width = self._array, len(self.element)
        members = staged(m, (1 << array.group_shift) - 1, width)
        last_member = (self.element | ~members).all()
        last_element = self.element == array.last_element[:width]
        last_row = self.row == self.last_row
        changing = self.walk == Walk.CHANGE
        first_element = Mux(changing, staged(m, self.channel << array.group_shift, width), 0)

        with m.Switch(self.walk):
            with m.Case(Walk.TRANSPOSED):
                m.d.comb += [
                    self.last.eq(self.valid & last_row & last_member),
                    self.final.eq(self.valid & last_row & last_element),
                ]
                m.d.sync += [
                    self.row.eq(Mux(last_row, 0, self.row + 1)),
                    self.element.eq(self.element + last_row),
                ]
            with m.Default():
                m.d.comb += [
                    self.last.eq(
                        self.valid & Mux(changing, self.renewed & last_member, last_element)
                    ),
                    self.final.eq(self.last & last_row),
                ]
                m.d.sync += [
                    self.renewed.eq(~self.renewed),
                    self.row.eq(self.row + self.last),
                    self.element.eq(
                        Mux(self.last, first_element, self.element + (self.renewed | ~changing))
                    ),
                ]

        with m.If(~self.valid):
            m.d.sync += [
                self.valid.eq(self.start),
                self.row.eq(0),
                self.element.eq(first_element),
                self.renewed.eq(0),
            ]
        with m.Elif(self.final):
            m.d.sync += self.valid.eq(0)
        return m
