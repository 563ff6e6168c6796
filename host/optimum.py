"""Sets a recovery beside the convex optimum, which no weights can beat."""

from typing import Any

from antenna.solvers.bound import bound
from host.assessment import sentence
from host.devices.interface import Progress
from host.result import Recovery

_NAMES = {
    "sidelobe_db": "a highest sidelobe",
    "gain_loss_db": "a gain loss",
    "mask_excess_db": "an excess over the mask",
}


def compare(recovery: Recovery, progress: Progress) -> dict[str, Any]:
    """The `bound` member of the JSON object."""
    best = bound(recovery.array, [number - 1 for number in recovery.failed], progress)
    level_db, gap_db = getattr(best, best.figure), best.gap_db(recovery.recovered)
    verdict = [
        f"The convex optimum has {_NAMES[best.figure]} of {level_db:.2f} dB, "
        f"so the gap is {gap_db:z.2f} dB."
    ]
    if best.reason and sentence(best.reason) not in recovery.reasons:
        verdict.append(f"The goal is impossible: {best.reason}.")
    if best.relaxed:
        verdict.append(
            "That optimum has more freedom than the channels do, so it may be out of reach."
        )
    return {
        best.figure: level_db,
        "gap_db": gap_db,
        "feasible": best.feasible,
        "verdict": " ".join(verdict),
    }
