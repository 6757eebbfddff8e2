"""Burke and Bykov's late-acceptance hill climbing."""

from collections import deque
from dataclasses import dataclass

import quincunx as qx
from quincunx.toolkit import whole_number


@dataclass(frozen=True)
class LateAcceptance(qx.Optimizer):
    """Accept a move that is no loss, or that beats the design of `length` moves ago."""

    length: int = 20

    def __post_init__(self):
        object.__setattr__(self, "length", whole_number("length", self.length, least=1))

    def run(self, search):
        # A local, since restarts share the optimizer. Until it fills, its oldest is the start.
        history = deque([search.raw], maxlen=self.length)
        while search.propose():
            if search.delta <= 0 or search.raw + search.delta < history[0]:
                search.accept()
            history.append(search.raw)


@qx.hookimpl
def quincunx_optimizers():
    return {"late-acceptance": LateAcceptance}
