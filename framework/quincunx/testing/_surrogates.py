"""Checks of a surrogate."""

from __future__ import annotations

import copy
import os
import tempfile
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.arguments import Floats
from .._data.design import Design
from .._files.store import load, save
from .._models.protocol import Surrogate, has_errors, predicts_with
from .._sampling.latin import latin_hypercube
from ._examples import SLICEABLE, ConformanceError, Designs, require, twice


def _data(designs: Designs) -> tuple[Design, Floats]:
    if designs:
        design = designs[0]
    else:
        unit = np.tile(latin_hypercube(SLICEABLE, 12, np.random.default_rng(0)).unit, (2, 1))
        unit[:, 2] = np.repeat([0, 1], 12)
        design = Design(SLICEABLE, unit)
    return design, 10 + np.exp(design.unit[:, 0]) + 0.3 * design.unit[:, 1:].sum(axis=1)


def _fitted(model: Surrogate, X: Any, y: Floats) -> Any:
    fresh = copy.deepcopy(model)
    require(fresh.fit(X, y) is fresh, "fit must return the model itself")
    return fresh


def it_predicts_its_data(model: Surrogate, designs: Designs) -> None:
    design, y = _data(designs)
    fitted = _fitted(model, design, y.copy())
    results = [fitted.predict(design)]
    if has_errors(model):
        results += fitted.predict(design, return_std=True)
    require(
        all(np.shape(each) == y.shape and np.isfinite(each).all() for each in results),
        "predict must give one finite number for each run, and with return_std a second such array",
    )
    require(
        np.mean((results[0] - y) ** 2) < y.var() / 2,
        "it misses a smooth response at its own runs; predictions must be in the response's units",
    )


def it_leaves_its_input_alone(model: Surrogate, designs: Designs) -> None:
    design, y = _data(designs)
    runs, responses = np.asarray(design), y.copy()
    _fitted(model, design, responses)
    with suppress(ValueError):  # it may need the space, which an array lacks
        _fitted(model, runs, responses).predict(runs)
    require(
        np.array_equal(runs, design) and np.array_equal(responses, y),
        "it changes its input; copy X and y before scaling them in place",
    )


def the_data_and_the_options_decide_the_fit(model: Surrogate, designs: Designs) -> None:
    design, y = _data(designs)
    first, second = twice(
        lambda: _fitted(model, design, y.copy()).predict(design),
        "a generator made from an rng option",
    )
    require(
        np.allclose(first, second, rtol=1e-9),
        "it ignores the seed: two fits to the same data differ; give rng a fixed default",
    )


def fits_share_no_state(model: Surrogate, designs: Designs) -> None:
    design, y = _data(designs)
    first = _fitted(model, design, y.copy())
    expected = first.predict(design)
    second = _fitted(model, design, y[::-1] * 3)
    require(
        np.allclose(first.predict(design), expected, rtol=1e-9)
        and np.allclose(second.fit(design, y.copy()).predict(design), expected, rtol=1e-9),
        "its fits share state: one changed another; keep what is fitted on the instance, and "
        "replace all of it in fit",
    )


def it_refuses_to_predict_before_a_fit(model: Surrogate, designs: Designs) -> None:
    try:
        copy.deepcopy(model).predict(_data(designs)[0])
    except ValueError:
        return
    except Exception:
        pass
    raise ConformanceError(
        "predict before fit must raise ValueError; SurrogateBase.prediction_data does that"
    )


def its_covariance_agrees_with_its_errors(model: Surrogate, designs: Designs) -> None:
    if not (has_errors(model) and predicts_with(model, "return_cov")):
        return
    design, y = _data(designs)
    fitted = _fitted(model, design.take(slice(2, None)), y[2:])
    errors = fitted.predict(design, return_std=True)[1]
    covariance = fitted.predict(design, return_cov=True)[1]
    slack = 1e-3 * errors.max() ** 2 + 1e-10 * y.var()
    require(
        np.shape(covariance) == (len(y), len(y))
        and np.allclose(np.diagonal(covariance), errors**2, rtol=1e-3, atol=slack)
        and np.allclose(covariance, np.transpose(covariance), atol=slack)
        and np.linalg.eigvalsh(covariance).min() >= -slack,
        "return_cov must give a symmetric, positive semi-definite (m, m) matrix, with the "
        "squares of the standard errors on its diagonal",
    )


def it_can_be_saved(model: Surrogate, designs: Designs) -> None:
    design, y = _data(designs)
    fitted = _fitted(model, design, y.copy())
    if not hasattr(fitted, "to_state"):
        message = "has no to_state, so it cannot be saved; derive it from SurrogateBase"
        warnings.warn(f"{type(model).__name__} {message}", stacklevel=1)
        return
    # The state alone is saved, so that a class can be checked before it is registered.
    with tempfile.TemporaryDirectory() as folder:
        try:
            save(fitted.to_state(), path := os.path.join(folder, "model.qx"))
            state = load(path, **fitted.get_params() if hasattr(fitted, "get_params") else {})
        except (TypeError, ValueError) as error:
            raise ConformanceError(
                f"once fitted, it cannot be saved and loaded ({error}); keep only numbers and "
                "arrays in fitted attributes, or set refit_on_load = True on the class"
            ) from None
    require(
        np.allclose(type(fitted).from_state(state).predict(design), fitted.predict(design)),
        "it predicts otherwise once saved and loaded; to_state must hold all that predict uses",
    )


CHECKS = (
    it_predicts_its_data,
    it_leaves_its_input_alone,
    the_data_and_the_options_decide_the_fit,
    fits_share_no_state,
    it_refuses_to_predict_before_a_fit,
    its_covariance_agrees_with_its_errors,
    it_can_be_saved,
)
