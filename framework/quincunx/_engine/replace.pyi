from typing import Any

from .._base.arguments import Floats, Ints

def start_replacements(context: Any, pool: Floats, indexes: Ints, near: Ints) -> object: ...
