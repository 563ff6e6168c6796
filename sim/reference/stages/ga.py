"""The genetic algorithm's twin."""

from dataclasses import dataclass

import numpy as np

from firmware.outcomes import CODE_BITS
from firmware.search.stages.ga import CHANCE_BITS, GA, MUTATION
from firmware.tables import Integers
from sim.reference.workbench import Workbench

_CHANCE_MASK = (1 << CHANCE_BITS) - 1


@dataclass(frozen=True)
class Member:
    score: int
    genes: Integers


def run(bench: Workbench) -> None:
    settings = GA.settings(bench.contents)
    breeder = Breeder(bench)
    ranked = [Member(bench.best_score, to_genes(bench.best))]
    survivors, rejuvenating = 1, True
    record, stalled = bench.best_score, 0

    for _ in range(settings.generations):
        parents = ranked[:survivors]
        children = []
        for _ in range(survivors, settings.population):
            genes = breeder.child(parents, rejuvenating)
            bench.write(to_codes(genes))
            children.append(Member(bench.evaluate(), genes))
            if bench.expired:
                return
        ranked = sorted(parents + children, key=lambda member: member.score)

        stalled += 1
        if bench.best_score + settings.margin < record:
            record, stalled = bench.best_score, 0
        survivors, rejuvenating = settings.survivors, stalled == settings.stall_generations
        if rejuvenating:
            if bench.best_score < bench.goal.met:
                return
            survivors, stalled = settings.elite, 0


class Breeder:
    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self._mutation = mutation = MUTATION.settings(bench.contents)
        array = bench.array
        self._masks = np.tile([array.amplitude_mask, array.phase_mask], array.channels)
        self._rates = np.tile([mutation.amplitude_rate, mutation.phase_rate], array.channels)

    def child(self, parents: list[Member], rejuvenating: bool) -> Integers:
        bench, count = self._bench, len(self._masks)
        # The parents are ranked, so the smaller of two places wins a tournament.
        mother, father = (
            parents[min(bench.below(len(parents)), bench.below(len(parents)))] for _ in range(2)
        )
        first, second = bench.below(count + 1), bench.below(count + 1)
        places = np.arange(count)
        genes = np.where((places >= first) ^ (places >= second), father.genes, mother.genes)

        mutated = bench.draw() & _CHANCE_MASK < self._mutation.probability
        words = bench.draws(count)
        if rejuvenating:
            flips = (words >> 16) * (words & _CHANCE_MASK < self._mutation.rejuvenation_rate)
        else:
            flips = (mutated & (words & _CHANCE_MASK < self._rates)) << (words >> 16) % CODE_BITS
        return genes ^ flips & self._masks


def to_genes(codes: Integers) -> Integers:
    """Gray codes, amplitude then phase for each channel in turn."""
    return (codes ^ codes >> 1).T.ravel()


def to_codes(genes: Integers) -> Integers:
    for shift in (1, 2, 4):
        genes = genes ^ genes >> shift
    return genes.reshape(-1, 2).T
