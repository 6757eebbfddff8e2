"""Find, run by run, where a system meets its limits.

S. C. Chuang and Y. C. Hung, "Uniform design over general input domains with applications to
target region estimation in computer experiments", Computational Statistics and Data Analysis
54 (2010), section 3. Numbers of formulas are that paper's.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._rules import RULES, Evidence, Rule, WeightedUniform
from ._search import TargetRegion, find_target_region

__all__ = ["Evidence", "Rule", "TargetRegion", "WeightedUniform", "find_target_region"]
publish(__name__)


@qx.hookimpl
def quincunx_types() -> dict[str, Callable[..., Any]]:
    return {"target-region": TargetRegion, **RULES}
