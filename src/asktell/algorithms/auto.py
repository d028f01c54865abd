"""The default algorithm."""

from numpy.random import Generator

from asktell.algorithms.base import Algorithm
from asktell.algorithms.nsga2 import NSGA2
from asktell.algorithms.nsga3 import NSGA3
from asktell.algorithms.options import DirectionOptions, EvolutionOptions
from asktell.operators.space import Space


class Auto(Algorithm):
    """NSGA-II for one or two objectives, where crowding spreads points well, and NSGA-III for more."""

    options_model = EvolutionOptions

    @classmethod
    def create(cls, space: Space, options: EvolutionOptions, budget: int | None, rng: Generator) -> Algorithm:
        if space.n_objectives <= 2:
            return NSGA2(space, options, budget, rng)
        return NSGA3(space, DirectionOptions(**options.model_dump()), budget, rng)
