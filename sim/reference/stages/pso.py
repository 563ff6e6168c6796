"""The particle swarm's twin."""

import numpy as np

from firmware.search.stages.pso import FRACTION, GENE, INERTIA_BITS, PSO, PULL_BITS
from firmware.search.tables import Base
from firmware.tables import Integers
from sim.reference.workbench import Workbench

_LIMIT = 1 << GENE["position"].width - 1


class Swarm:
    def __init__(self, bench: Workbench) -> None:
        self.bench = bench
        self.settings = settings = PSO.settings(bench.contents)
        shape = (settings.last_particle + 1, 2 * bench.array.channels)
        self.position, self.velocity, self.best = np.zeros((3, *shape), dtype=np.int64)
        self.scores = [0] * shape[0]
        self.spread = np.resize([settings.amplitude_spread, settings.phase_spread], shape[1])
        self.leader = 0

    def scatter(self, particle: int) -> None:
        """Throw a particle from the swarm's best. The leader gets only a new velocity."""
        words = self._words()
        self.velocity[particle] = ((words & 0xFF) - 128) * self.spread >> 9 - FRACTION
        throw = self.velocity[particle] * (particle != self.leader)
        self.position[particle] = _held((self.best[self.leader] << FRACTION) + throw)

    def fly(self, particle: int, inertia: int) -> None:
        words, settings, position = self._words(), self.settings, self.position[particle]
        total = self.velocity[particle] * inertia
        for pull, chance, target in (
            (settings.own_pull, words & 0x3FF, self.best[particle]),
            (settings.swarm_pull, words >> 16 & 0x3FF, self.best[self.leader]),
        ):
            strength = pull * chance >> PULL_BITS + 10 - (INERTIA_BITS - 1)
            total += 2 * strength * ((target << FRACTION) - position)
        self.velocity[particle] = _held(total + (1 << INERTIA_BITS - 1) >> INERTIA_BITS)
        self.position[particle] = _held(position + self.velocity[particle])

    def evaluate(self, particle: int, anew: bool) -> None:
        """The swarm's best is updated at once, so the next particle already flies toward it."""
        steps = np.minimum(self.position[particle] + (1 << FRACTION - 1), _LIMIT - 1) >> FRACTION
        self.bench.write(steps.reshape(-1, 2).T, Base.DESIGN)
        score = self.bench.evaluate()
        if anew or score <= self.scores[particle]:
            self.best[particle], self.scores[particle] = steps, score
            if score <= self.scores[self.leader]:
                self.leader = particle

    def _words(self) -> Integers:
        return self.bench.draws(len(self.spread))


def run(bench: Workbench) -> None:
    """The first leader is the damaged design."""
    swarm = Swarm(bench)
    settings = swarm.settings
    for _ in range(settings.flights):
        for iteration in range(settings.iterations + 1):
            for particle in range(settings.last_particle + 1):
                if iteration:
                    swarm.fly(particle, settings.inertia - (iteration - 1) * settings.inertia_fall)
                else:
                    swarm.scatter(particle)
                swarm.evaluate(particle, anew=not iteration)
                if bench.expired:
                    return
        if bench.goal.tolerant and bench.best_score < bench.goal.met:
            return


def _held(values: Integers) -> Integers:
    return np.clip(values, -_LIMIT, _LIMIT - 1)
