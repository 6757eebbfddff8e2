"""Design and analysis of computer experiments.

Any criterion, on any design structure, under any optimizer.

>>> design = qx.generate("maxpro", 3, n=10, rng=0)
>>> design.unit.shape
(10, 3)
"""

import os

from . import plot
from ._augment import augment
from ._blend import Sliced, Weighted
from ._candidates import candidates
from ._context import Context
from ._cooling import Anneal, Threshold
from ._design import Design, from_columns
from ._domains import Candidates, Domain, Mixture, Polytope, Region
from ._engine.search import Search
from ._evaluate import Evaluation, evaluate
from ._factors import Continuous, Discrete, Nominal, Ordinal
from ._files.designs import read_design, read_results, write_design
from ._files.spaces import read_space
from ._files.store import load, save
from ._generate import generate
from ._hookspecs import hookimpl
from ._in_domain import InDomain, Replace
from ._interrupt import InterruptedWarning
from ._optimize import Result, optimize
from ._pairs import PairProduct, PairSum
from ._protocols import (
    Criterion,
    CriterionState,
    Move,
    Neighborhood,
    NeighborhoodState,
    Optimizer,
    Surrogate,
)
from ._registry import PluginWarning, registry
from ._score import score
from ._space import Space
from ._structure import Latin, Structure
from ._swap import Swap

__version__ = "0.1.0"

__all__ = [
    "Anneal",
    "Candidates",
    "Context",
    "Continuous",
    "Criterion",
    "CriterionState",
    "Design",
    "Discrete",
    "Domain",
    "Evaluation",
    "InDomain",
    "InterruptedWarning",
    "Latin",
    "Mixture",
    "Move",
    "Neighborhood",
    "NeighborhoodState",
    "Nominal",
    "Optimizer",
    "Ordinal",
    "PairProduct",
    "PairSum",
    "PluginWarning",
    "Polytope",
    "Region",
    "Replace",
    "Result",
    "Search",
    "Sliced",
    "Space",
    "Structure",
    "Surrogate",
    "Swap",
    "Threshold",
    "Weighted",
    "augment",
    "candidates",
    "evaluate",
    "from_columns",
    "generate",
    "get_include",
    "hookimpl",
    "load",
    "optimize",
    "plot",
    "read_design",
    "read_results",
    "read_space",
    "registry",
    "save",
    "score",
    "write_design",
]


def get_include() -> str:
    """The folder of quincunx_api.pxd and quincunx_kernel.h, for building compiled parts."""
    return os.path.join(os.path.dirname(__file__), "include")
