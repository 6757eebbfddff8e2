from .._arguments import Ints
from .._context import Context
from .._protocols import CriterionState

def start_blend(
    context: Context,
    whole: list[tuple[float, CriterionState]],
    groups: list[list[tuple[float, CriterionState, Ints]]],
) -> object: ...
