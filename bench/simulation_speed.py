"""How fast a virtual board runs: `python -m bench.simulation_speed [--board NAME] [--cold]`.

Cycles a second are taken over whole recoveries, client included, in processor time.
`--cold` also times the first compile, in an empty cache.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from antenna.load import load_array
from firmware.compiler import compile_image
from host.client import Client
from sim.virtual import VirtualBoard

TARGET_CYCLES_A_SECOND = 500_000
TARGET_WARM_S, TARGET_COLD_S = 5.0, 180.0

_EXAMPLES = Path(__file__).parents[1] / "examples"
_JOBS = {"binomial-4": [2], "uniform-4x4": [5, 10], "taylor-100": [4, 17, 60]}


def cycles_a_second(board: str, example: str, failed: list[int]) -> tuple[int, float]:
    with VirtualBoard(board, on_build=print) as virtual:
        array = load_array(_EXAMPLES / f"{example}.toml")
        image = compile_image(array, virtual.capacity, virtual.clock_hz)
        start = time.process_time()
        client = Client(virtual.port)
        client.load(image)
        client.wait()
        client.fail(failed)
        client.wait()
        return virtual.cycles, virtual.cycles / (time.process_time() - start)


def time_command(board: str, label: str, target_s: float, **environment: str) -> bool:
    command = [sys.executable, "-m", "host", "recover", str(_EXAMPLES / "binomial-4.toml")]
    before, start = os.times(), time.perf_counter()
    subprocess.run(
        [*command, "--fail", "3", "--board", board],
        env=os.environ | environment,
        capture_output=True,
        check=True,
    )
    wall, after = time.perf_counter() - start, os.times()
    used = sum(after[2:4]) - sum(before[2:4])
    print(f"rebeam recover, {label}: {wall:.1f} s, {used:.1f} s of processor (target {target_s:g})")
    return wall < target_s


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.simulation_speed", description=__doc__)
    parser.add_argument("--board", default="de0")
    parser.add_argument("--cold", action="store_true")
    options = parser.parse_args()
    met = []
    for example, failed in _JOBS.items():
        cycles, speed = cycles_a_second(options.board, example, failed)
        print(f"{example}: {cycles:,} cycles at {speed / 1e6:.2f} M a second")
        met.append(speed >= TARGET_CYCLES_A_SECOND)
    met.append(time_command(options.board, "compiled before", TARGET_WARM_S))
    if options.cold:
        with tempfile.TemporaryDirectory() as cache:
            met.append(
                time_command(options.board, "first use", TARGET_COLD_S, XDG_CACHE_HOME=cache)
            )
    # The targets are the default board's.
    return 0 if all(met) or options.board != "de0" else 1


if __name__ == "__main__":
    raise SystemExit(main())
