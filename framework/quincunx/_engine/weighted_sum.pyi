from .._base.arguments import Ints
from .._parts.context import Context
from .._parts.protocols import CriterionState

def start_blend(
    context: Context,
    whole: list[tuple[float, CriterionState]],
    groups: list[list[tuple[float, CriterionState, Ints]]],
) -> object: ...
