"""Particle swarm optimisation, with a ring of informants."""

from dataclasses import dataclass

import numpy as np

import quincunx as qx
from quincunx.toolkit import real_number, whole_number


@dataclass(frozen=True)
class RingSwarm(qx.Optimizer):
    """Particles in a ring, each drawn to its own best design and to its neighbours' best."""

    particles: int = 12
    pull: float = 1.5

    def __post_init__(self):
        whole_number("particles", self.particles, least=3)
        real_number("pull", self.pull, positive=True)

    def run(self, search):
        rng, ring = search.rng, np.arange(self.particles)
        informants = (ring[:, None] + [-1, 0, 1]) % self.particles
        position = rng.random((self.particles, search.runs, search.factors))
        position[0] = search.unit  # a good start is worth keeping
        velocity = np.zeros_like(position)
        best, best_raw = position.copy(), np.full(self.particles, np.inf)
        while True:
            for at in ring:
                # A particle flies freely, and is judged by the nearest design of the structure.
                if not search.restore(search.nearest(position[at])):
                    return
                if search.raw < best_raw[at]:
                    best[at], best_raw[at] = search.unit, search.raw
            leaders = informants[ring, best_raw[informants].argmin(axis=1)]
            own, social = self.pull * rng.random((2, *position.shape))
            inertia = 0.9 - 0.5 * search.progress  # roam at first, then settle
            velocity = (
                inertia * velocity + own * (best - position) + social * (best[leaders] - position)
            )
            position += np.clip(velocity, -1, 1, out=velocity)


@qx.hookimpl
def quincunx_optimizers():
    return {"ring-swarm": RingSwarm}
