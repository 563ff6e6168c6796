"""The real client, over UART pins, against the emitted Verilog of a whole board."""

from dataclasses import replace
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.task import bridge, resume
from cocotb.triggers import FallingEdge, Timer

import boards
from antenna.load import parse_array
from firmware.capacity import Capacity
from firmware.compiler import compile_image
from firmware.frames import BAUD
from host.client import Client
from sim.reference import solve
from sim.rf import FeedNetwork
from tests.support.benches import line_levels

CAPACITY = Capacity(channels=8, directions=64, lanes=2, genes=256, description_bytes=64)
BOARD = replace(boards.get("de0"), capacity=CAPACITY)
DIVISOR = 5
PERIOD_NS = 20
BIT_NS = DIVISOR * PERIOD_NS


def compiled(channels):
    sections = {
        "layout": {"grid": [channels, 1], "spacing": 0.5},
        "excitation": {"taper": "binomial"},
        "channel": {"amplitude_bits": 4, "phase_bits": 5},
        "pattern": {"cuts": [{"phi": 0}], "step_deg": 10},
        "goal": {"kind": "match"},
        "search": {"time_budget_ms": 0.3},
    }
    array = parse_array(sections, Path())
    return array, replace(compile_image(array, CAPACITY, BOARD.clock_hz), description=b"bench")


class Cable:
    """The part of a serial port that the client uses. It is called from a bridged thread."""

    timeout = 0.0

    def __init__(self, dut):
        self._dut, self._received, self._now = dut, bytearray(), 0.0
        cocotb.start_soon(self._listen())

    async def _listen(self):
        while True:
            await FallingEdge(self._dut.uart_tx)
            levels = []
            for wait in (BIT_NS // 2, *[BIT_NS] * 9):
                await Timer(wait, "ns")
                levels.append(int(self._dut.uart_tx.value))
            self._received.append(sum(level << at for at, level in enumerate(levels[1:9])))
            assert levels == line_levels(self._received[-1:])

    @resume
    async def write(self, data):
        for level in line_levels(data):
            self._dut.uart_rx.value = level
            await Timer(BIT_NS, "ns")

    @resume
    async def sleep(self, seconds):
        bits = round(seconds * BAUD)
        await Timer(bits * BIT_NS, "ns")
        self._now += bits / BAUD

    def monotonic(self):
        return self._now

    @property
    def in_waiting(self):
        return len(self._received)

    def read(self, size):
        self.sleep(100 / BAUD)
        data, self._received[:] = bytes(self._received), b""
        return data


def wire(dut, array):
    network = FeedNetwork(array, BOARD.clock_hz)

    async def follow():
        while True:
            await dut.bus.value_change
            network.feed([int(get_sim_time("ns")) // PERIOD_NS], [dut.bus.value.to_unsigned()])

    return network, cocotb.start_soon(follow())


def expected(image, failed):
    found = solve(image.contents, failed)
    return np.array([found.amplitude_codes, found.phase_codes])


async def reset(dut):
    dut.rst.value = 1
    await Timer(4 * PERIOD_NS, "ns")
    dut.rst.value = 0


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def heals_alone_then_serves_a_host(dut):
    dut.uart_rx.value, dut.switches.value, dut.rearm.value = 1, 0, 0
    dut.comparators.value, dut.scan_data.value, dut.rf_on.value = 0xFFFF, 1, 1
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start()
    await reset(dut)

    # The baked array, with no host: a comparator falls, its LED goes out, and new codes follow.
    array, baked = compiled(4)
    network, wiring = wire(dut, array)
    await FallingEdge(dut.busy)
    assert np.array_equal(network.codes(), expected(baked, ()))
    dut.comparators.value = 0xFFFF ^ 0b0100
    await FallingEdge(dut.busy)
    assert dut.leds.value == 0b1011 and np.array_equal(network.codes(), expected(baked, {2}))

    client = await bridge(Client)(Cable(dut))
    assert (client.identity.board, client.identity.capacity) == ("de0", CAPACITY)
    assert (await bridge(client.wait)()).checksum == baked.checksum
    assert await bridge(client.description)() == b"bench"

    # Another array over UART, which outlasts a reset.
    wiring.cancel()
    dut.comparators.value = 0xFFFF
    array, image = compiled(5)
    await bridge(client.load)(image)
    await bridge(client.wait)()
    await reset(dut)
    network, wiring = wire(dut, array)
    await FallingEdge(dut.busy)
    await bridge(client.fail)([1])
    status, channels = await bridge(client.wait)(), await bridge(client.channels)()
    assert (status.checksum, channels.failed) == (image.checksum, (1,))
    assert np.array_equal(network.codes(), expected(image, {1}))
    assert np.array_equal(network.codes(), (channels.amplitude_codes, channels.phase_codes))
