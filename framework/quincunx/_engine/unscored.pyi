from collections.abc import Callable

import numpy as np

from .._base.arguments import Floats
from .states import NeighborhoodHandle

def scramble(neighborhood: NeighborhoodHandle, rng: np.random.Generator, draws: int) -> None: ...
def approach(
    neighborhood: NeighborhoodHandle,
    rng: np.random.Generator,
    target: Floats,
    running: Callable[[], bool],
) -> None: ...
