"""NSGA-III.

Deb and Jain (2014), "An evolutionary many-objective optimization algorithm using reference-point-based
nondominated sorting approach", part I, with the constraint handling of part II.
"""

import numpy as np
from numpy.random import Generator

from asktell.algorithms.base import Points
from asktell.algorithms.evolution import Evolution
from asktell.algorithms.options import DirectionOptions, reference_directions
from asktell.arrays import Floats, Ints
from asktell.operators.directions import unit_length
from asktell.operators.niching import associate, fill_niches
from asktell.operators.ranking import constrained_ranks, split_fronts
from asktell.operators.sampling import tournament
from asktell.operators.scaling import Hyperplane
from asktell.operators.space import Space
from asktell.operators.variation import mutate, sbx


class NSGA3(Evolution):
    """Keeps the best fronts, and of the last one the points that serve the emptiest directions."""

    options_model = DirectionOptions

    def __init__(self, space: Space, options: DirectionOptions, budget: int | None, rng: Generator) -> None:
        directions = reference_directions(options, space, budget)
        super().__init__(space, options, budget, rng, options.population_size or max(2, len(directions)))
        self.directions = unit_length(directions)
        self.plane = Hyperplane.unset(space.n_objectives)
        self.mating_cost = np.empty(0, np.int64)

    def breed(self, n: int) -> Floats:
        pairs = (n + 1) // 2
        parents = self.population.x[tournament(self.rng, self.mating_cost, 2 * pairs)]
        children = sbx(self.rng, self.space, parents[:pairs], parents[pairs:], 30, bounded=not self._robust)
        return mutate(self.rng, self.space, children[:n])

    def survive(self, newcomers: Points) -> None:
        pool = self.population + newcomers
        violation = self.constraints.violation(pool.g)
        ranks = constrained_ranks(pool.f, violation)
        feasible = violation == 0
        if feasible.any():
            self.plane.update(pool.f[feasible], pool.f[ranks == 0])
        if feasible.sum() > self.size:
            kept = self._niching(pool.f, ranks)
        else:
            kept = np.argsort(ranks, kind="stable")[: self.size]
        self.population = pool[kept]
        # The paper's tournament looks at constraints alone, which leaves one objective with no pressure.
        self.mating_cost = ranks[kept] if self._robust else np.where(feasible, 0, ranks)[kept]

    def _niching(self, f: Floats, ranks: Ints) -> Ints:
        """Algorithm 1, lines 9 to 17: the rows that survive."""
        safe, last = split_fronts(ranks, self.size)
        niche, _, distance = associate(self.plane.normalised(f[np.concatenate([safe, last])]), self.directions)
        counts = np.bincount(niche[: len(safe)], minlength=len(self.directions))
        chosen = fill_niches(self.rng, niche[len(safe) :], distance[len(safe) :], counts, self.size - len(safe))
        return np.concatenate([safe, last[chosen]])
