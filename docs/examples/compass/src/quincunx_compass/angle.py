"""A factor that goes round."""

from dataclasses import dataclass

import numpy as np

import quincunx as qx

TURNS = {"degrees": 360.0, "radians": 2 * np.pi}


@dataclass(frozen=True)
class Angle(qx.Factor):
    """A direction: one whole turn from `start`, in degrees or radians."""

    start: float = 0.0
    units: str = "degrees"

    periodic = True

    @property
    def bounds(self):
        return self.start, self.start + TURNS[self.units]

    def validate(self):
        if self.units not in TURNS:
            raise ValueError(f"units must be 'degrees' or 'radians', not {self.units!r}")
        super().validate()


@qx.hookimpl
def quincunx_factors():
    return {"angle": Angle}
