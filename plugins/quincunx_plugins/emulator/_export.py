"""The emulator as plain data, for its twin in twin.js."""

import copy
from importlib.resources import files
from typing import Any

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

from ._average import Average
from ._inputs import Inputs
from ._member import _DOUBT, Member

_MAX_SETTINGS = 500  # the browser factors each member's matrix, and solves with it at every point


def exported(
    inputs: Inputs, average: Average, runs: Floats, stops: list[Floats]
) -> tuple[str, dict[str, Any]]:
    """See `Emulator.to_javascript`. Nothing here is quadratic in the runs."""
    data = average.data
    if len(data) > _MAX_SETTINGS:
        raise ValueError(
            f"{len(data):,} distinct runs are past the limit of {_MAX_SETTINGS} for a browser"
        )
    # A table for each factor stands in for its map to the coordinates, so any kind will do.
    axes, terms, unseen = {}, {}, []
    conditions, stops = _conditions(inputs.space, stops)
    inputs = copy.copy(inputs)  # the tables need every value, whatever the other factors are
    inputs.space = inputs.space.part(range(len(stops)))
    for column, numbers in enumerate(stops):
        known = np.isin(numbers, runs[:, column]) | (column not in inputs.space.nominal)
        values = np.tile(runs[0], (len(numbers), 1))
        values[known, column] = numbers[known]
        points = inputs.points(values)
        for at in np.flatnonzero(np.equal(inputs.columns, column)).tolist():
            axes[at] = {"factor": column, "values": points.x[at].tolist()}
        for at, term in enumerate(inputs.terms):
            if term.columns == [column]:
                terms[at] = {"factor": column, "values": points.levels[at].tolist()}
        unseen.append(np.flatnonzero(~known).tolist())
    responses = data.means(data.y)[data.setting].tolist()
    places = [{number: at for at, number in enumerate(each.tolist())} for each in stops]
    indexes = ([at.get(n) for at, n in zip(places, run, strict=True)] for run in runs.tolist())
    made = {
        ",".join(map(str, run)): response
        for run, response in zip(indexes, responses, strict=True)
        if average.exact and None not in run
    }
    return files(__package__).joinpath("twin.js").read_text("utf-8"), {
        "axes": [axes[at] for at in sorted(axes)],
        "terms": [terms[at] for at in sorted(terms)],
        "unseen": unseen,
        "conditions": conditions,
        "x": data.points.x.T.tolist(),
        "levels": data.points.levels.T.tolist(),
        "made": made,
        "constant": None if average.members else responses[0],
        "members": [
            _member(member, average.apart) | {"weight": weight}
            for member, weight in zip(average.members, average.weights.tolist(), strict=True)
        ],
    }


def _conditions(space: qx.Space, stops: list[Floats]) -> tuple[list[Any], list[Floats]]:
    """Each factor's `when` in terms of stops; and the stops, with the placeholders among them."""
    conditions: list[Any] = [None] * len(space)
    stops = list(stops)
    for name, placeholder in space.placeholders.items():
        at, tests = space.column(name), []
        for parent, levels in (space[name].when or {}).items():
            wanted = space[parent].encode([levels] if np.ndim(levels) == 0 else list(levels))
            met = np.isin(stops[column := space.column(parent)], wanted)
            tests.append([column, np.flatnonzero(met).tolist()])
        if placeholder not in stops[at]:
            stops[at] = np.append(stops[at], placeholder)
        conditions[at] = {"tests": tests, "absent": int(np.argmax(stops[at] == placeholder))}
    return conditions, stops


def _member(member: Member, apart: bool) -> dict[str, Any]:
    from scipy.special import stdtrit

    trial, scale = member.trial, member.scale
    correlation, predictor, layout = trial.correlation, trial.predictor, trial.problem.layout
    crosses = zip(correlation.crosses, layout.crosses, strict=True)
    return {
        "shape": member.form.kernel.shape,
        "shares": correlation.shares.tolist() if member.form.kernel.has_shares else None,
        "lengths": np.exp(member.parameters[layout.lengths]).tolist(),
        "bends": member.parameters[layout.bends].tolist(),
        "crosses": [
            {"matrix": m.tolist(), "slopes": correlation._cross_slopes[at].tolist(), "at": p.start}
            for at, (m, p) in enumerate(crosses)
        ],
        "mean": predictor.mean,
        "weights": predictor.weights.tolist(),
        "nugget": float(predictor.nugget),
        "noises": (correlation.noise * trial.problem.noises * np.ones(len(trial.scaled))).tolist(),
        "byPower": trial.by_power.tolist(),
        "root": (member.root.T * (_DOUBT / trial.variance) ** 0.5).tolist(),
        "variance": member.variance * member.calibration,
        "scatter": member.scatter,
        "noise": member.noise**0.5 * apart,
        "freedom": member.freedom,
        "reach": float(stdtrit(member.freedom, 0.975)),
        "scale": vars(scale.base) | {"by": scale._knee[0], "knee": scale._knee[1]},
    }
