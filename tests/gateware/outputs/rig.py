"""The outputs with a store and a memory of codes, and arrays to drive them with."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from antenna.load import parse_array
from firmware.capacity import Capacity
from firmware.outcomes import CODES
from firmware.parts.pins import BUS
from firmware.tables import ENTRY_BITS
from gateware.outputs import Outputs
from gateware.store import ImageStore

CAPACITY = Capacity(channels=1024, directions=2, lanes=2, genes=0, description_bytes=0)
#: The rig takes a set of codes over the store's bus, as if it were this table.
CODES_TABLE = 0xFF
#: The steps that each conditioner really has.
CHANNELS = {
    "ad5676": {"amplitude_bits": 4, "phase_bits": 8},
    "ad5679r": {"attenuator": {"bits": 7, "step_db": 0.5}, "phase_bits": 6},
    "pe43711": {"attenuator": {"bits": 6, "step_db": 0.5}, "phase_bits": 6},
    "pe43712": {"attenuator": {"bits": 7, "step_db": 0.25}, "phase_bits": 8},
    "adar1000": {"attenuator": {"bits": 5, "step_db": 1}, "phase_bits": 7},
}


def wired_array(conditioner, channels, **hardware):
    return parse_array(
        {
            "layout": {"grid": [channels, 1], "spacing": 0.5},
            "channel": CHANNELS[conditioner],
            "hardware": {"conditioner": conditioner, **hardware},
        }
    )


class Rig(wiring.Component):
    write: In(1)
    table: In(8)
    index: In(16)
    entry: In(ENTRY_BITS)
    start: In(1)
    initialise: In(1)
    safe: In(1)
    cancel: In(1)
    busy: Out(1)
    done: Out(1)
    pins: Out(BUS.size)

    def __init__(self, baked=None):
        super().__init__()
        self.store = ImageStore(baked)
        self.outputs = Outputs(CAPACITY, self.store)

    def elaborate(self, platform):
        m = Module()
        m.submodules.store, m.submodules.outputs = store, outputs = self.store, self.outputs
        m.submodules.codes = codes = Memory(shape=CODES.size, depth=CAPACITY.channels, init=[])
        write, read = codes.write_port(), codes.read_port()
        for name in ("write", "table", "index", "entry"):
            m.d.comb += getattr(store, name).eq(getattr(self, name))
        for name in ("start", "initialise", "safe", "cancel"):
            m.d.comb += getattr(outputs, name).eq(getattr(self, name))
        m.d.comb += [
            write.en.eq(self.write & (self.table == CODES_TABLE)),
            write.addr.eq(self.index),
            write.data.eq(self.entry),
            read.addr.eq(outputs.channel),
            outputs.codes.eq(read.data),
            outputs.watch.masks.ready.eq(1),
            self.busy.eq(outputs.busy),
            self.done.eq(outputs.done),
            self.pins.eq(outputs.bus),
        ]
        return m
