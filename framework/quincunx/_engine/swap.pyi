from .._base.arguments import Floats
from .._parts.context import Context

def start_swaps(
    context: Context, columns: set[int], spares: dict[int, Floats], distinct: bool
) -> object: ...
