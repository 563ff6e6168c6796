"""The polishing stage's twin."""

from firmware.search.stages.polish import DEPTH_DECAY, FIRST_DEPTH, POLISH
from sim.reference.evaluator import Reading
from sim.reference.workbench import Workbench


def run(bench: Workbench) -> None:
    """Goes on from the codes that the descent left, whether or not they were the best."""
    depth = FIRST_DEPTH
    for _ in range(POLISH.settings(bench.contents).sweeps):
        bench.evaluator.threshold = max(bench.reading.peak - depth, 0)
        bench.evaluator.mask_threshold = max(bench.reading.beam - depth, 0)
        depth -= depth >> DEPTH_DECAY
        _sweep(bench, _merit(bench, bench.probe()))
        bench.evaluate()
        if bench.expired:
            return


def _sweep(bench: Workbench, merit: tuple[int, int]) -> None:
    for channel in range(bench.array.channels):
        for amplitude, phase in ((1, 0), (0, 1)):
            for sign in (1, -1):
                if bench.expired:
                    return
                reading = bench.attempt(channel, sign * amplitude, sign * phase)
                if reading and _merit(bench, reading) < merit:
                    merit = _merit(bench, reading)
                    bench.keep()
                    break


def _merit(bench: Workbench, reading: Reading) -> tuple[int, int]:
    """The beam's shortfall comes first, so that no move buys lower sidelobes with it."""
    return max(bench.aim - reading.beam, 0), reading.cost
