"""One lane: its own directions, their field, and one channel-direction product a cycle."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from firmware import formats
from firmware.formats import ANGLE_BITS, FIELD_BITS, GUARD_BITS, SECTOR_BITS, SUM_BITS
from gateware.evaluator.phasor import Phasor
from gateware.pipeline import delay_line, scratch_memory, signed_sum, staged
from gateware.store import Lookup

FIELD = data.ArrayLayout(signed(FIELD_BITS), 2)
RESIDUAL = data.StructLayout({"length": formats.RESIDUAL_BITS, "sector": SECTOR_BITS})

#: The pipeline's stages, in cycles from the sequencer. A residual is fetched at 0, so that its
#: direction can be looked up at LOOK_UP, when a pattern's is too.
LOOK_UP, PATH, ANGLE, AMPLITUDE, ADD, SUMMED = 2, 4, 5, 7, 9, 10


class FeedSignature(wiring.Signature):
    """What all lanes are told. Each member belongs to the stage that its comment names."""

    def __init__(self, rows: int) -> None:
        super().__init__(
            {
                # Held through a pass: sum over the residuals, or add to the stored field.
                "transposed": Out(1),
                "incremental": Out(1),
                # Where to read the field memory: at 0 for a residual, else at ADD - 2.
                "read_row": Out(range(rows + 1)),
                # LOOK_UP, PATH, ANGLE and AMPLITUDE, in this order.
                "row": Out(range(rows)),
                "position": Out(signed(formats.COORDINATE_BITS)).array(3),
                "angle": Out(ANGLE_BITS),
                "amplitude": Out(formats.AMPLITUDE_BITS),
                # AMPLITUDE: the element is not padding.
                "present": Out(1),
                # ADD: this product begins a sum.
                "first": Out(1),
                # SUMMED: store the sums as the field of `write_row`.
                "write": Out(1),
                "write_row": Out(range(rows)),
                # Empties the list of residuals.
                "clear": Out(1),
            }
        )


class Lane(wiring.Component):
    """Sums phasors over the elements for one direction, or over its residuals for one element.

    The field memory holds either each row's field or, before a gradient, a packed list of the
    rows that pass the threshold, so that the transposed sum visits only those.
    Five multipliers. Three memories: directions, sines and field.
    """

    def __init__(self, directions: Lookup, rows: int) -> None:
        self._directions, self._rows = directions, rows
        super().__init__(
            {
                "feed": In(FeedSignature(rows)),
                "sums": Out(signed(SUM_BITS)).array(2),
                "field": Out(FIELD),
                # Appends the residual of `feed.write_row` to the list.
                "append": In(1),
                "residual": In(RESIDUAL),
                # A cycle after `feed.read_row`: the list reaches that far.
                "listed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.phasor = phasor = Phasor()
        m.submodules.field = memory = scratch_memory(FIELD.size, self._rows)
        read, write = memory.read_port(), memory.write_port()
        feed = self.feed

        stored = staged(m, read.data)
        entry = data.View(
            data.StructLayout({"residual": RESIDUAL, "row": range(self._rows)}),
            stored[: RESIDUAL.size + len(feed.row)],
        )
        count = Signal(range(self._rows + 1))
        m.d.sync += self.listed.eq(feed.read_row < count)
        m.d.comb += [
            read.addr.eq(feed.read_row),
            self._directions.index.eq(Mux(feed.transposed, entry.row, feed.row)),
        ]

        direction = staged(m, self._directions.entry, self._directions.entry.shape())
        paths = [
            staged(m, (cosine * position)[formats.PATH_FRACTION - ANGLE_BITS :], ANGLE_BITS)
            for cosine, position in zip(
                (direction.x, direction.y, direction.z), feed.position, strict=True
            )
        ]
        # Minus the middle of the residual's sector.
        backward = Mux(feed.transposed, Cat(1, ~entry.residual.sector), 0)
        backward = delay_line(m, backward, ANGLE - LOOK_UP)[-1] << ANGLE_BITS - SECTOR_BITS - 1
        angle = (paths[0] + paths[1]) + (paths[2] + feed.angle + backward)

        length = Mux(staged(m, self.listed) & feed.transposed, entry.residual.length, 0)
        length = delay_line(m, length, AMPLITUDE - LOOK_UP)[-1]
        m.d.comb += [
            phasor.angle.eq(staged(m, angle[ANGLE_BITS - formats.SINE_ANGLE_BITS : ANGLE_BITS])),
            phasor.amplitude.eq(Mux(feed.present, length, 0) | feed.amplitude),
        ]

        # A field starts from a half, so that dropping the guard bits rounds it.
        half = Cat(Const(0, GUARD_BITS - 1), ~feed.transposed)
        for total, base, term in zip(
            self.sums, data.View(FIELD, stored), phasor.parts, strict=True
        ):
            start = Cat(half, Mux(feed.incremental, base.as_unsigned(), 0))
            running = Mux(feed.first, start, total.as_unsigned())
            m.d.comb += total.eq(staged(m, signed_sum(running, term.size, term.negative)))

        m.d.comb += [
            self.field.eq(Cat(total[GUARD_BITS:] for total in self.sums)),
            write.en.eq(feed.write | self.append),
            write.addr.eq(Mux(feed.write, feed.write_row, count)),
            write.data.eq(self.field),
        ]
        with m.If(~feed.write):
            listing = Cat(self.residual, feed.write_row)
            m.d.comb += write.data[: len(listing)].eq(listing)
        with m.If(feed.clear):
            m.d.sync += count.eq(0)
        with m.Elif(self.append):
            m.d.sync += count.eq(count + 1)
        return m
