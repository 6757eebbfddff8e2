"""What counts as a surrogate."""

from __future__ import annotations

from typing import Any, Protocol, Self, runtime_checkable

from numpy.typing import ArrayLike

from .._registry.discovery import registry


@runtime_checkable
class Surrogate(Protocol):
    """A model of the simulator, by scikit-learn's conventions."""

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the responses `y` at the runs `X`: a design, a DataFrame or a bare array."""

    def predict(self, X: Any) -> Any:
        """Predict the response. A model with standard errors also takes ``return_std``."""


def as_surrogate(part: object) -> Surrogate:
    """Return the surrogate for a surrogate or its name."""
    model = registry.surrogates[part]() if isinstance(part, str) else part
    model = model() if isinstance(model, type) else model
    if isinstance(model, Surrogate):
        return model
    raise TypeError(f"{model!r:.80} is not a Surrogate, with fit and predict, or the name of one")
