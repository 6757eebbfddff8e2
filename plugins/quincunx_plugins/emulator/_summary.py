"""What a fit chose, by the names of factors and levels."""

import math
from typing import Any

import numpy as np

from quincunx.toolkit import Floats

from ._average import Average
from ._inputs import Inputs

_POWERS = {-1: "its reciprocal", 0: "a log scale", 0.5: "its square root", 1: "its own scale"}


def _mean(average: Average, kind: str) -> Floats:
    """The members' mean of one kind of parameter."""
    each = [m.parameters[getattr(m.trial.problem.layout, kind)] for m in average.members]
    return np.asarray(average.weights @ each)


def power(average: Average) -> float | None:
    return average.members[0].scale.exponent if average.members else None


def length_scales(inputs: Inputs, average: Average) -> dict[str, float]:
    names = inputs.space.names
    scales = {names[at]: math.inf for at in inputs.space.quantitative}
    logs = _mean(average, "lengths").tolist() if average.members else []
    for column, log in zip(inputs.columns, logs, strict=False):
        scales[names[column]] = min(scales[names[column]], math.exp(log))
    return scales


def cross_correlations(inputs: Inputs, average: Average) -> dict[str, Any]:
    tables = {}
    for at, term in enumerate(inputs.terms if average.members else ()):
        each = [member.trial.correlation.crosses[at] for member in average.members]
        matrix, labels = np.tensordot(average.weights, each, 1), [one for (one,) in term.labels]
        tables[term.names[0]] = {
            label: dict(zip(labels, row, strict=True))
            for label, row in zip(labels, matrix.tolist(), strict=True)
        }
    return tables


def explain(inputs: Inputs, average: Average) -> str:
    if not average.members:
        return "The response is the same in every run."
    lines = [_scale(average), _noise(average)]
    bends, names = _mean(average, "bends"), [inputs.space.names[at] for at in inputs.columns]
    for end, bent in (("low", bends < -1.5), ("high", bends > 1.5)):
        if bent.any():
            which = ", ".join(dict.fromkeys(np.array(names)[bent].tolist()))
            lines.append(f"It changes fastest at the {end} end of: {which}.")
    weights: dict[str, float] = {}
    for weight, member in zip(average.weights, average.members, strict=True):
        weights[str(member.form)] = weights.get(str(member.form), 0.0) + weight
    members = ", ".join(f"{form} {weight:.0%}" for form, weight in weights.items())
    return "\n".join([*lines, f"Kernels averaged: {members}."])


def _scale(average: Average) -> str:
    best = average.members[0]
    exponent = best.scale.exponent
    # Over a narrow range every power is nearly straight, and only the bend means anything.
    if exponent is None or abs(exponent) > 3:
        if abs(best.scale.by) < 0.1:
            return "The response is modelled on its own scale."
        side = "high" if best.scale.by < 0 else "low"
        return f"The response is modelled on a scale that draws in its {side} values."
    nearest = min(_POWERS, key=lambda each: abs(each - exponent))
    name = _POWERS[nearest] if abs(nearest - exponent) < 0.15 else "a power of it"
    return f"The response is modelled on {name} (power {round(exponent, 2) + 0.0:.2f})."


def _noise(average: Average) -> str:
    if average.exact:
        return "The model passes through its runs, and has no noise."
    if average.apart:
        return f"Each run has noise, with a standard deviation of about {average.noise:.3g}."
    return (
        f"The runs scatter by about {average.noise:.3g} around a smooth surface: noise, or detail "
        "too fine for them to show."
    )
