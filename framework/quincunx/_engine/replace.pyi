from .._base.arguments import Floats, Ints
from .._parts.context import Context

def start_replacements(context: Context, pool: Floats, indexes: Ints, near: Ints) -> object: ...
