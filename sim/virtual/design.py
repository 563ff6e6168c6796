"""The Verilog that the harness drives: a board's top level, less its PLL."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import ClockDomain, Module, Signal, Value
from amaranth.lib.wiring import In

from boards import Board
from firmware.image import Image
from gateware.flow.project import to_verilog
from gateware.top import Top


def board_verilog(
    board: Board, baud_divisor: int, baked: Image | None, solver: Callable[..., Any] | None
) -> str:
    top = Top(board, baud_divisor, baked, solver)
    m = Module()
    m.domains.sync = sync = ClockDomain(reset_less=True)
    m.submodules.top = top
    ports = [sync.clk]
    for name, member in top.signature.members.items():
        inner = Value.cast(getattr(top, name))
        # The harness is the same for all boards, and Verilator trusts it to keep spare bits zero.
        ports.append(pin := Signal(64 if name == "switches" else len(inner), name=name))
        m.d.comb += inner.eq(pin) if member.flow == In else pin.eq(inner)
    return to_verilog(m, ports, "board")
