import quincunx as qx
from quincunx.toolkit import Floats

def start_correlation(context: qx.Context, target: Floats) -> object: ...
