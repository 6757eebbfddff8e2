import quincunx as qx
from quincunx.toolkit import Floats, Ints

from ._quadratic import Reference

def start_cells(
    context: qx.Context,
    reference: Reference,
    shares: Floats,
    layouts: Ints,
    chosen: Ints,
    weights: Floats,
    p: float,
    form: int,
) -> object: ...
