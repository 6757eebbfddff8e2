from typing import Any

from .._base.arguments import Ints

def hold_columns(context: Any, source: object, columns: Ints) -> object: ...
