import quincunx as qx
from quincunx.toolkit import Ints

def start_group_moves(context: qx.Context, groups: dict[int, Ints], kind: int) -> object: ...
