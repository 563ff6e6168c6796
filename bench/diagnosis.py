"""How often diagnosis is right, and how fast. `python -m bench.diagnosis [--trials N]`.

A trial is right when the true failures are among the answers, and no answer is anything but
them or their mirror image. Exits with 1 if a target is missed.
"""

import argparse
import time
from dataclasses import dataclass, replace

import numpy as np

from antenna.diagnosis.diagnose import diagnose
from antenna.diagnosis.measurement import scattered_angles, simulate
from antenna.load import parse_array
from host.console import print_table, progress

#: Mukherjee's -90 to 90 degrees in steps of 1. The paper names no plane, and a principal one
#: cannot tell the elements of a column apart.
_OBLIQUE_CUT = (np.arange(-90.0, 91), np.full(181, 30.0))


@dataclass(frozen=True)
class Case:
    side: int
    dead: int
    method: str = "auto"
    spacing: float = 0.9
    #: Scattered directions, in place of the cut.
    samples: int | None = None
    snr_db: float | None = None
    #: The share of trials that must be right, and the time that each may take.
    target: float = 1.0
    target_s: float = np.inf

    def __str__(self) -> str:
        noise = "" if self.snr_db is None else ", noisy"
        return f"{self.dead} of {self.side} x {self.side}{noise}, {self.method}"


_LARGE = Case(32, 4, spacing=0.5, samples=400, snr_db=10, target=0.95, target_s=5)
CASES = (
    *(Case(*size, method) for method in ("auto", "ga") for size in ((8, 2), (8, 3), (6, 4))),
    _LARGE,
    replace(_LARGE, dead=0, target=1.0),
)


def trial(case: Case, seed: int) -> tuple[bool, float]:
    """Whether the diagnosis was right, and its processor time. The count is not told."""
    rng = np.random.default_rng(seed)
    array = parse_array({"layout": {"grid": [case.side] * 2, "spacing": case.spacing}})
    dead = rng.choice(array.channels, case.dead, replace=False)
    angles = scattered_angles(case.samples, rng) if case.samples else _OBLIQUE_CUT
    measured = simulate(array, array.damaged(dead), angles, snr_db=case.snr_db, rng=rng)
    measured = replace(measured, field=measured.field * 10 ** rng.uniform(-3, 3))
    started = time.process_time()
    found = diagnose(array, measured, method=case.method)
    seconds = time.process_time() - started
    truth, mirror = tuple(sorted(dead)), tuple(sorted(array.channels - 1 - dead))
    return {found.failed, *found.alternatives} == {truth, mirror}, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="seeds 1 to this, for each case")
    trials = max(1, parser.parse_args().trials)
    rows = []
    with progress("Diagnosing", len(CASES) * trials) as update:
        for case in CASES:
            results = []
            for seed in range(1, trials + 1):
                results.append(trial(case, seed))
                update(str(case), advance=1)
            right, seconds = np.transpose(results)
            met = right.mean() >= case.target and seconds.max() < case.target_s
            times = (f"{np.median(seconds):.2f}", f"{seconds.max():.2f}")
            count = f"{right.sum():.0f} of {trials}"
            rows.append((str(case), count, *times, "met" if met else "MISSED"))
    print_table(("Case", "Right", "Median, s", "Longest, s", "Target"), rows)
    return int(any(row[-1] != "met" for row in rows))


if __name__ == "__main__":
    raise SystemExit(main())
