"""CHC's twin."""

from dataclasses import dataclass

import numpy as np

from firmware.formats import SCORE_BITS
from firmware.outcomes import CODE_BITS
from firmware.search.stages.chc import CHC, FINGERPRINT_BITS, PRIME, THRESHOLD_DECAY
from firmware.search.stages.ga import CHANCE_BITS
from firmware.search.tables import Base
from firmware.tables import Integers
from sim.reference.stages.ga import to_codes, to_genes
from sim.reference.workbench import Workbench

_REFUSED = (1 << SCORE_BITS) - 1
_BITS = np.arange(CODE_BITS)


@dataclass(frozen=True)
class Member:
    score: int
    genes: Integers
    fingerprint: int


def run(bench: Workbench) -> None:
    settings = CHC.settings(bench.contents)
    size = settings.population
    bench.write(0, Base.BEST)
    ranked = [Member(bench.evaluate(), to_genes(bench.codes), _fingerprint(bench.codes))]
    remaining, threshold, restarting = settings.evaluations, settings.threshold, True

    while True:
        parents = ranked[: 1 if restarting else size]
        ranked = list(parents)
        while len(ranked) < (size if restarting else 2 * size):
            if bench.expired or not remaining:
                return
            mother, father = (parents[bench.below(len(parents))] for _ in range(2))
            words = bench.draws(len(mother.genes))
            if restarting:
                genes, allowed = _scattered(bench, mother.genes, words, settings.restart_rate), True
            else:
                genes, distance = _half_uniform(mother.genes, father.genes, words)
                allowed = distance > threshold
            ranked.append(_tried(bench, genes, allowed, ranked))
            remaining -= restarting or ranked[-1].score != _REFUSED

        survived = any(child.score < parents[-1].score for child in ranked[len(parents) :])
        ranked.sort(key=lambda member: member.score)
        if restarting:
            threshold, restarting = settings.threshold, False
        elif not survived:
            restarting = threshold == 0
            threshold -= (threshold >> THRESHOLD_DECAY) + 1
            if restarting and bench.goal.tolerant and bench.best_score < bench.goal.met:
                return


def _tried(bench: Workbench, genes: Integers, allowed: bool, members: list[Member]) -> Member:
    """A child keeps the genes that its limits leave it. Incest and twins are not evaluated."""
    bench.write(to_codes(genes))
    fingerprint = _fingerprint(bench.codes)
    score = _REFUSED
    if allowed and all(member.fingerprint != fingerprint for member in members):
        score = bench.evaluate()
    else:
        bench.rest()
    return Member(score, to_genes(bench.codes), fingerprint)


def _scattered(bench: Workbench, genes: Integers, words: Integers, rate: int) -> Integers:
    masks = np.resize([bench.array.amplitude_mask, bench.array.phase_mask], len(genes))
    return genes ^ (words >> 16 & masks) * (words % (1 << CHANCE_BITS) < rate)


def _half_uniform(mother: Integers, father: Integers, words: Integers) -> tuple[Integers, int]:
    """Of each two bits in turn that differ, a random one is the father's: so exactly half are."""
    differing = np.flatnonzero((mother ^ father)[:, None] >> _BITS & 1)
    tosses = (words[:, None] >> 16 + _BITS & 1).ravel()[differing[::2]]
    taken = np.zeros(len(mother) * CODE_BITS, dtype=np.int64)
    taken[differing] = np.column_stack([tosses, 1 - tosses]).ravel()[: len(differing)]
    return mother ^ taken.reshape(-1, CODE_BITS) @ (1 << _BITS), len(differing)


def _fingerprint(codes: Integers) -> int:
    words = (codes[0] | codes[1] << CODE_BITS).astype(np.uint64)
    powers = np.uint64(PRIME) ** np.arange(len(words), dtype=np.uint64)
    return int(words[::-1] @ powers) % (1 << FINGERPRINT_BITS)
