"""The kinds of factor, and their maps between the user's units and [0, 1]."""

from .base import Factor, numbers_at
from .continuous import Continuous
from .integer import Integer
from .leveled import Discrete, Leveled, Nominal, Ordinal

__all__ = [
    "Continuous",
    "Discrete",
    "Factor",
    "Integer",
    "Leveled",
    "Nominal",
    "Ordinal",
    "numbers_at",
]
