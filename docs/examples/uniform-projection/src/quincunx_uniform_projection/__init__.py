"""Sun, Wang and Xu's uniform projection criterion. Its arithmetic is in _state.pyx."""

from dataclasses import dataclass

import quincunx as qx

from . import _state


@dataclass(frozen=True)
class UniformProjection(qx.Criterion):
    """The mean squared centred L2 discrepancy over all pairs of quantitative factors."""

    def start(self, context):
        columns = context.design.space.quantitative
        if len(columns) < 2:
            raise ValueError(
                f"uniform-projection needs at least two quantitative factors, not {len(columns)}"
            )
        return _state.start(context, columns)


@qx.hookimpl
def quincunx_criteria():
    return {"uniform-projection": UniformProjection}
