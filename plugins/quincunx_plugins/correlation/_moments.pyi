import quincunx as qx
from quincunx.toolkit import Floats

def start_moments(
    context: qx.Context,
    target: Floats,
    scaling: Floats,
    linear: float,
    quadratic: float,
    mixed: float,
) -> object: ...
