from typing import Any

from .._base.arguments import Floats

def start_swaps(
    context: Any, columns: set[int], spares: dict[int, Floats], distinct: bool
) -> object: ...
