"""Find, run by run, where a system meets its limits.

S. C. Chuang and Y. C. Hung, "Uniform design over general input domains with applications to
target region estimation in computer experiments", Computational Statistics and Data Analysis
54 (2010), section 3. Numbers of formulas are that paper's.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._flags import suggest_flags
from ._kinds import RULE_KIND
from ._loop import find_target_region
from ._plot import plot_region
from ._rules import RULES, Evidence, Rule, WeightedUniform
from ._search import TargetRegion

__all__ = ["Evidence", "Rule", "TargetRegion", "WeightedUniform", "find_target_region"]
publish(__name__)


@qx.hookimpl
def quincunx_types() -> dict[str, Callable[..., Any]]:
    # Programs and files of release 0.1 look for the rules here.
    return {"target-region": TargetRegion, **RULES}


@qx.hookimpl
def quincunx_kinds() -> list[qx.Kind]:
    return [RULE_KIND]


@qx.hookimpl
def quincunx_plots() -> dict[str, Callable[..., Any]]:
    return {"region": plot_region}


@qx.hookimpl
def quincunx_flags() -> dict[str, Callable[..., Any]]:
    return {"suggest": suggest_flags}
