"""The image's memories and settings, with the one bus that loads and checks them all."""

from dataclasses import dataclass
from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from firmware.tables import ENTRY_BITS, INDEX_BITS, Contents, Table

DIGEST_BITS = 8
#: For a memory whose word is never used as it is written. It spares an ECP5 its bypass logic.
NO_BYPASS = {"no_rw_check": 1}


@dataclass(frozen=True)
class Lookup:
    """A table's read port. `entry` follows `index` by one cycle, except during a scan."""

    index: Signal
    entry: Any


class ImageStore(wiring.Component):
    """Owns every table, so that a block only asks for the ones it reads.

    Blocks ask in their constructors. `baked` is what the tables hold at power-on.
    While `scan` is high every memory reads `scan_index`, and `digest` is the XOR of all bytes
    there and in the settings, SCAN_LATENCY cycles later. `clear` zeroes the settings.
    """

    SCAN_LATENCY = 4

    clear: In(1)
    write: In(1)
    table: In(8)
    index: In(INDEX_BITS)
    entry: In(ENTRY_BITS)
    scan: In(1)
    scan_index: In(INDEX_BITS)
    digest: Out(DIGEST_BITS)

    def __init__(self, baked: Contents | None = None) -> None:
        super().__init__()
        self._baked = baked or {}
        self._memories: dict[Table, tuple[int, Lookup]] = {}
        self._settings: dict[Table, Signal] = {}

    @property
    def scan_length(self) -> int:
        """Indices that a scan must visit."""
        return max((depth for depth, _ in self._memories.values()), default=1)

    def memory(self, table: Table, depth: int) -> Lookup:
        """The only read port of a table in block RAM."""
        if table in self._memories:
            raise ValueError(f"{table.name} already has its reader")
        lookup = Lookup(
            Signal(range(depth), name=f"{table.name}_index"),
            Signal(table.layout, name=f"{table.name}_entry"),
        )
        self._memories[table] = depth, lookup
        return lookup

    def settings(self, table: Table) -> Any:
        """The fields of a one-entry table, held in registers. Any block may ask for them."""
        if table not in self._settings:
            (entry,) = self._baked.get(table.number, (0,))
            self._settings[table] = Signal(
                table.layout.size, init=entry, name=table.name, reset_less=True
            )
        return data.View(table.layout, self._settings[table])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entries: list[Value] = []

        for table, (depth, lookup) in self._memories.items():
            contents = self._baked.get(table.number, ())
            memory = Memory(shape=table.layout.size, depth=depth, init=contents, attrs=NO_BYPASS)
            m.submodules[table.name] = memory
            write, read = memory.write_port(), memory.read_port()
            m.d.comb += [
                write.en.eq(self.write & (self.table == table.number)),
                write.addr.eq(self.index),
                write.data.eq(self.entry),
                read.addr.eq(Mux(self.scan, self.scan_index, lookup.index)),
                lookup.entry.eq(read.data),
            ]
            entries.append(_folded(read.data))
            if depth & depth - 1:
                # What a memory gives past its end is undefined, so that must not be summed.
                inside = Signal(reset_less=True, name=f"{table.name}_inside")
                m.d.sync += inside.eq(self.scan_index[: len(lookup.index)] < depth)
                entries[-1] = Mux(inside, entries[-1], 0)

        for table, register in self._settings.items():
            with m.If(self.clear):
                m.d.sync += register.eq(0)
            with m.Elif(self.write & (self.table == table.number)):
                m.d.sync += register.eq(self.entry)
            entries.append(_folded(register))

        # Three registered levels, since the memories lie all over the chip.
        level = entries
        for fan_in in (1, 8, len(entries)):
            groups = [level[at : at + fan_in] for at in range(0, len(level), fan_in)]
            level = [Signal(DIGEST_BITS, reset_less=True) for _ in groups]
            m.d.sync += [
                out.eq(reduce(xor, group)) for out, group in zip(level, groups, strict=True)
            ]
        m.d.comb += self.digest.eq(level[0])
        return m


def _folded(entry: Value) -> Value:
    return reduce(xor, (entry[at : at + DIGEST_BITS] for at in range(0, len(entry), DIGEST_BITS)))
