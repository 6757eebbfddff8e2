"""Rules as a kind of part, with their conformance checks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import quincunx as qx

from ._rules import RULES, Evidence, Rule


def _examples(rule: Any) -> Iterator[Evidence]:
    """Evidence on one measure and on two, with limits on one side and on both."""
    candidates = qx.candidates(2, count=40, rng=0)
    taken, free = candidates.take(slice(6)), np.arange(6, len(candidates))
    for count in (1, 2):
        means = np.array([candidates.unit.sum(axis=1), candidates.unit.prod(axis=1)])[:count]
        limits = np.array([[[-np.inf], [0.1]], [[1.0], [0.4]], [[0.4], [0.2]]])[:, :count]
        errors = 0.1 * means + 0.01
        errors[:, :7] = 0  # as at the runs made, and at a free candidate's twin
        needed = getattr(rule, "needs_errors", True)
        for each in (errors,) if needed else (errors, None):
            lows, highs, spreads = limits
            yield Evidence(candidates, free, taken, means, each, lows, highs, spreads, 0.5)


def it_ranks_the_candidates(rule: Any) -> None:
    for evidence in _examples(rule):
        scores = np.asarray(rule(evidence), float)
        if scores.shape != (len(evidence.candidates),):
            raise AssertionError(
                f"its scores have the shape {scores.shape}; give one for each candidate, free or "
                "not, however many measures there are"
            )
        ranked = scores[evidence.free]
        if len(np.unique(ranked[~np.isnan(ranked)])) < 2:
            raise AssertionError("it scores every free candidate alike, so it chooses nothing")


def the_evidence_decides_the_scores(rule: Any) -> None:
    for evidence, copy in zip(_examples(rule), _examples(rule), strict=True):
        first = np.array(rule(evidence), float)
        for name, value in vars(evidence).items():
            if isinstance(value, np.ndarray) and not np.array_equal(value, getattr(copy, name)):
                raise AssertionError(f"it changes evidence.{name}, which a batch's runs share")
        if not np.array_equal(first, np.asarray(rule(copy), float), equal_nan=True):
            raise AssertionError(
                "the same evidence gave other scores, so a seed or a saved search would not repeat"
            )


RULE_KIND = qx.Kind(
    "rules",
    "rule",
    base=Rule,
    functions=True,
    parts=RULES,
    checks=(it_ranks_the_candidates, the_evidence_decides_the_scores),
)
