"""The pins between the FPGA and the feed network."""

from amaranth.lib import data, enum

#: Comparators that have a pin of their own. Larger banks are scanned.
DIRECT_COMPARATORS = 16
#: Enough to give each of 1,024 channels a chip of its own.
BANK_BITS = 10


class Port(enum.IntEnum, shape=2):
    """What a chip is there for. Each port has its own select pins."""

    AMPLITUDE = 0
    PHASE = 1
    REFERENCE = 2


#: Every pin has one polarity whatever the image, so that all are idle from reset.
#: `bank` tells an external decoder which chip, or group of addressed chips, a select is for.
BUS = data.StructLayout(
    {
        "sdo": 1,
        # DACs and beamformers: a select that is low throughout a frame.
        "sclk": 1,
        "cs_n": len(Port),
        # Step attenuators and phase shifters: a slower clock, and a pulse after a frame.
        "le_clk": 1,
        "le": 2,
        "ldac_n": 1,
        # High only while a whole set of codes is applied and a channel lives.
        "rf_enable": 1,
        "bank": BANK_BITS,
    }
)
BUS_IDLE = {"cs_n": 0b111, "ldac_n": 1}


def bank_pins(channels: int) -> int:
    """The `bank` pins that a board of this many channels must bring out."""
    return (channels - 1).bit_length()
