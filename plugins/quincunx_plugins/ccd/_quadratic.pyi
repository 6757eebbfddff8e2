from collections.abc import Sequence

import quincunx as qx
from quincunx.toolkit import Floats

class Reference:
    def __init__(self, pool: Floats, nominal: Sequence[int], cuts: Sequence[float]) -> None: ...

def start_quadratic(
    context: qx.Context, reference: Reference, shares: Floats, log_cell: float
) -> object: ...
