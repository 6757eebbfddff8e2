from .._arguments import Floats, Ints
from .._context import Context

def start_replacements(context: Context, pool: Floats, indexes: Ints, near: Ints) -> object: ...
