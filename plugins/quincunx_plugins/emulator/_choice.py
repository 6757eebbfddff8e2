"""Which members are fitted, on how many of the runs, and what each then counts for."""

from dataclasses import dataclass, replace

import numpy as np

from quincunx.toolkit import Floats
from quincunx_plugins.kriging import CrossCorrelation

from ._climb import climb
from ._data import Data, Points
from ._form import Form, Layout
from ._kernels import Factorial, Radial
from ._likelihood import Problem
from ._member import Member
from ._prior import prior_of
from ._warps import Base

FORMS = (
    Form(Factorial(1), 1.3),
    Form(Factorial(0), 1.3),
    Form(Factorial(2), 1.3),
    Form(Radial(1), 1.3),
    Form(Radial(0), 1.3),
    Form(Radial(2), 0.3),  # the plainest, for when the runs cannot support more
)
# No form is true, so the evidence overstates the differences among them.
_TEMPER = 3.5
_LEAST_WEIGHT = 0.03
_STEPS = 40
# A step costs n ** 3. So each stage takes so many settings, members and steps.
_SCOUTED = 300
_STAGES = ((1200, 3, 8), (4000, 1, 6))
_DECADES = 100  # a ratio of the responses, past which their sign is never in doubt


@dataclass(frozen=True)
class Choice:
    """The options that decide the members.

    Attributes
    ----------
    noise : bool or None
        Whether there is noise; None to find out.
    crosses : tuple of CrossCorrelation
        The first is always fitted. A second, richer one is tried if the runs are enough for it.
    """

    noise: bool | None
    crosses: tuple[CrossCorrelation, ...]

    def members(self, data: Data) -> list[Member]:
        """Fit the members that the data support, best first."""
        if not data.spread:
            return []
        part = data.some(_SCOUTED)
        members = self._scouted(part.uncrowded)
        if part.uncrowded is not part:
            members = kept([refitted(each, part, _STEPS) for each in members])
        for settings, count, steps in _STAGES:
            if len(data) > len(members[0].trial.scaled):
                part = data.some(settings)
                members = kept([refitted(each, part, steps) for each in members[:count]])
        return [m if m.trial.problem.data is data else m.on(data) for m in members]

    def updated(self, members: list[Member], data: Data) -> list[Member]:
        """Members fitted to most of these runs, for them all."""
        if any(member.form.logged for member in members) and not can_be_logged(data):
            return self.members(data)
        if len(data) > _SCOUTED:  # a few more runs hardly move the parameters
            return [member.on(data) for member in members]
        return kept([refitted(member, data, 1) for member in members])

    def _scouted(self, data: Data) -> list[Member]:
        noisy = bool(self.noise) or data.repeats_disagree
        common = {"logged": can_be_logged(data), "noisy": noisy, "cross": self.crosses[0]}
        forms = [replace(form, **common) for form in FORMS]  # type: ignore[arg-type]
        members = _family(forms[: None if len(data.points.x) else 1], data)
        best = kept(members)[0]
        # A climb from little noise can end on a surface that wiggles through it. So if the runs
        # are poorly predicted, try from much noise too; and if that does better, try every form.
        if self.noise is None and not noisy and _left_out_error(best) > 0.1:
            members.append(_fitted(replace(best.form, noisy=True), data))
            if members[-1].evidence > best.evidence + 1:
                others = [form for form in forms if form != best.form]
                members += [_fitted(replace(form, noisy=True), data) for form in others]
        members += self._with_richer_levels(kept(members)[:2], data)
        return _unlogged(kept(members), data)

    def _with_richer_levels(self, members: list[Member], data: Data) -> list[Member]:
        if len(self.crosses) < 2 or not data.counts or max(data.counts) > 20:
            return []
        cross, richer = self.crosses[1], []
        if sum(len(cross.bounds(count)) for count in data.counts) > 0.6 * len(data):
            return []
        for member in members:
            form, old = replace(member.form, cross=cross), member.trial.problem.layout
            layout = Layout(form, len(data.points.x), data.counts)
            start = [member.parameters[: old.crosses[0].start]]
            start += [
                layout.unbounded(term, cross.near(_resemblances(member, data, term)))
                for term in range(len(data.counts))
            ]
            richer.append(_fitted(form, data, np.concatenate([*start, member.parameters[-2:]])))
        return richer


def _family(forms: list[Form], data: Data) -> list[Member]:
    """Fit each form. One that differs from an earlier only in smoothness starts from its fit."""
    members: list[Member] = []
    for form in forms:
        kind = type(form.kernel), form.bending
        kin = [m for m in members if (type(m.form.kernel), m.form.bending) == kind]
        members.append(_fitted(form, data, kin[0].parameters if kin else None))
    return members


def _unlogged(members: list[Member], data: Data) -> list[Member]:
    """The members on the plain scale, if that does as well.

    The runs may all have one sign by chance. A power near 1 then fits best, and the plain scale
    lets the prediction cross zero.
    """
    best, sizes = members[0], np.abs(data.y[data.y != 0])
    near_plain = data.known is not None or abs((best.scale.exponent or 0) - 1) < 0.25
    if not (best.form.logged and near_plain and sizes.max() < _DECADES * sizes.min()):
        return members

    def twin(member: Member) -> Member:
        start = np.append(member.parameters[: Layout.POWER], 0.0)
        return _fitted(replace(member.form, logged=False), data, start)

    first = twin(best)
    return members if first.evidence < best.evidence - 1 else kept([first, *map(twin, members[1:])])


def can_be_logged(data: Data) -> bool:
    """Whether the responses other than 0 have one sign, and any known noise is small beside all."""
    clear = data.known is None or (data.known < 0.3 * np.abs(data.y)).all()
    y = data.y[data.y != 0]
    return bool(clear and abs(np.sign(y).sum()) == len(y) and np.ptp(np.log(np.abs(y))) < 600)


def _fitted(form: Form, data: Data, start: Floats | None = None, steps: int = _STEPS) -> Member:
    problem = Problem(form, data, Base.of(data.y, form.logged))
    held, part = None, data.some(_SCOUTED)
    if data.known is not None:  # it is carried to the base once, so the scale must stay as it is
        held = 0.0
    elif start is not None and part.uncrowded is not part:
        # The runs of a cluster predict one another on any scale. Yet each would reward the scale
        # for being steep at their response, and together they would outvote the rest.
        held = float(start[Layout.POWER])
    prior = prior_of(form, problem.layout, data.counts, problem.base, held)
    return climb(problem, prior, prior.start if start is None else start, steps)


def refitted(member: Member, data: Data, steps: int) -> Member:
    """A member's form, fitted to other runs from where it stands."""
    form, start = replace(member.form, logged=member.form.logged and can_be_logged(data)), None
    if form == member.form:
        start = member.parameters.copy()
        start[Layout.POWER] *= Base.of(data.y, form.logged).unit / member.scale.base.unit
    return _fitted(form, data, start, _STEPS if start is None else steps)


def weights_of(members: list[Member]) -> Floats:
    evidence = np.array([member.evidence for member in members])
    weights = np.exp((evidence - evidence.max()) / _TEMPER)
    return np.asarray(weights / weights.sum())


def kept(members: list[Member]) -> list[Member]:
    """Those that count for something, best first."""
    weights = weights_of(members)
    return [members[at] for at in np.argsort(-weights) if weights[at] >= _LEAST_WEIGHT]


def _left_out_error(member: Member) -> float:
    """As a share of the spread of the responses, on the member's scale."""
    scaled = member.trial.scaled
    return float(np.sqrt(np.mean((scaled - member.left_out[0]) ** 2) / scaled.var()))


def _resemblances(member: Member, data: Data, term: int) -> Floats:
    """The correlations among the surfaces that a member predicts at each level of one factor."""
    curves, levels = [], data.points.levels.copy()
    for level in range(data.counts[term]):
        levels[term] = level
        curves.append(member.location(Points(data.points.x, levels)) - member.trial.predictor.mean)
    products = np.inner(curves, curves) + 1e-9 * np.eye(len(curves))
    return np.asarray(products / np.sqrt(np.outer(products.diagonal(), products.diagonal())))
