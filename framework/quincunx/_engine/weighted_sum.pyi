from typing import Any

from .._base.arguments import Ints
from .python_states import CriterionState

def start_weighted_sum(
    context: Any,
    whole: list[tuple[float, CriterionState]],
    groups: list[list[tuple[float, CriterionState, Ints]]],
) -> object: ...
