"""Any other FPGA: the design as portable Verilog, with no pins assigned."""

from boards import de0
from boards.board import Board

BOARD = Board(
    name="generic",
    title="any FPGA",
    capacity=de0.BOARD.capacity,
    clock_hz=50_000_000,
)
