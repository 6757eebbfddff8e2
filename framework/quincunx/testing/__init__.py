"""Conformance checks: does a part keep its protocol?

Each ``check_*`` function takes a part or its registered name, and raises `ConformanceError`
at the first fault, with how to mend it. ``quincunx plugins --check`` runs them all.

>>> check_criterion("maximin")
"""

from .._base.publish import publish
from ._examples import ConformanceError
from ._runner import (
    Check,
    check_criterion,
    check_design,
    check_factor,
    check_format,
    check_goal,
    check_neighborhood,
    check_optimizer,
    check_part,
    check_surrogate,
    checks,
    parametrize_with_checks,
)

__all__ = [
    "Check",
    "ConformanceError",
    "check_criterion",
    "check_design",
    "check_factor",
    "check_format",
    "check_goal",
    "check_neighborhood",
    "check_optimizer",
    "check_part",
    "check_surrogate",
    "checks",
    "parametrize_with_checks",
]
publish(__name__)
