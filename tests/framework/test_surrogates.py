"""Other libraries' models as surrogates."""

import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import quincunx as qx
from quincunx import testing
from quincunx.toolkit import SurrogateBase, has_errors
from quincunx_plugins.kriging import Kriging


class Forest(SurrogateBase):
    def __init__(self, *, trees=5, space=None):
        self.trees, self.space = trees, space

    def fit(self, X, y):
        values, y = self.training_data(X, y)
        self.forest_ = RandomForestRegressor(self.trees, random_state=0).fit(values, y)
        return self

    def predict(self, X):
        values = self.prediction_data(X)
        return self.forest_.predict(values)


class RefittedForest(Forest):
    refit_on_load = True


def test_the_check_says_that_a_wrapped_model_cannot_be_saved_and_how_to_mend_that():
    with pytest.raises(AssertionError, match=r"cannot be saved.*RandomForest.*refit_on_load"):
        testing.check_surrogate(Forest())
    testing.check_surrogate(RefittedForest())
    with pytest.warns(UserWarning, match="LinearRegression has no to_state"):
        testing.check_surrogate(LinearRegression())


def test_a_model_that_is_refitted_on_load_keeps_its_names_and_options():
    design = qx.generate("lhd", 2, 12, rng=0)
    model = RefittedForest(trees=3).fit(design, 10 * design["x1"])
    loaded = RefittedForest.from_state(model.to_state())
    backwards = {"x2": [0.1], "x1": [0.9]}
    assert loaded.get_params() == {"trees": 3, "space": None}
    assert loaded.predict(backwards) == model.predict(backwards) > 6


@pytest.mark.parametrize(
    ("last", "expected"),
    [(GaussianProcessRegressor(), True), (Kriging(), True), (LinearRegression(), False)],
)
def test_a_pipeline_has_errors_if_its_last_step_has(last, expected):
    assert has_errors(make_pipeline(StandardScaler(), make_pipeline(last))) is expected
