"""Each bundled surrogate under scikit-learn's own checks and tools."""

import numpy as np
import pytest
import sklearn
from sklearn.metrics import r2_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import quincunx as qx
from quincunx_plugins.emulator import Emulator
from quincunx_plugins.kriging import Kriging
from quincunx_plugins.selection import SelectiveKriging
from quincunx_plugins.svr import SupportVectorRegression

EXCEPTIONS = {
    "check_estimators_unfitted": "our NotFittedError has the bases of scikit-learn's, but cannot "
    "derive from it, since scikit-learn is optional",
    "check_n_features_in_after_fitting": "a wrong width is refused, in terms of runs and shapes",
    "check_estimators_empty_data_messages": "no columns are refused, in terms of factors",
    "check_complex_data": "complex runs are refused with TypeError, as any other non-number is",
    "check_supervised_y_2d": "one column of responses is ordinary input, and earns no warning",
}


class SelectiveAtOneLevel(SelectiveKriging):
    """Selection needs a nominal factor, and the checks give only numbers; so this adds one."""

    def training_data(self, X, y):
        values, responses = super().training_data(X, y)
        self._given = self.space_
        self.space_ = qx.Space({**self.space_, "level": qx.Nominal(["only"])})
        return np.c_[values, np.zeros(len(values))], responses

    def prediction_data(self, X):
        self.require_fit()
        self._given.to_unit(X)
        return np.c_[np.asarray(X, float), np.zeros(len(np.asarray(X)))]

    def _check(self, levels, group):
        if len(group) < 3:
            raise ValueError(f"{len(group)} samples are too few")


MODELS = {
    "emulator": Emulator(),
    "kriging": Kriging(starts=1),
    "selective-kriging": SelectiveAtOneLevel(starts=1),
    "svr": SupportVectorRegression(costs=(10,), widths=(0.6,), folds=2),
}


@pytest.mark.filterwarnings("ignore:Estimator .* does not inherit from")
@pytest.mark.filterwarnings("ignore::quincunx_plugins.kriging.NoiseWarning")
@pytest.mark.parametrize("name", qx.registry.surrogates)
def test_check_estimator_fails_only_where_a_reason_is_given(name):
    results = check_estimator(MODELS[name], on_fail=None, on_skip=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert len(results) > 40
    assert failed.keys() == EXCEPTIONS.keys(), failed


@pytest.mark.parametrize("routing", [False, True])
def test_a_pipeline_passes_on_weights_and_asks_for_errors(routing):
    runs, fresh = np.random.default_rng(0).random((2, 10, 2))
    y, truth, weights = np.sin(5 * runs).sum(1), np.sin(5 * fresh).sum(1), np.arange(10)
    with sklearn.config_context(enable_metadata_routing=routing):
        pipeline = make_pipeline(StandardScaler(), Kriging()).fit(runs, y)
        mean, _ = pipeline.predict(fresh, return_std=True)
        assert pipeline.score(fresh, truth) == pytest.approx(r2_score(truth, mean))
        assert pipeline.score(fresh, truth, sample_weight=weights) == pytest.approx(
            r2_score(truth, mean, sample_weight=weights)
        )


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error"])
def test_cross_validation_takes_a_design_and_an_evaluation(scoring):
    design = qx.generate("lhd", 2, 15, rng=0)
    results = qx.evaluate(lambda run: np.sin(4 * run["x1"]) + run["x2"], design)
    ours, plain = (
        cross_val_score(Kriging(), design, y, cv=3, scoring=scoring)
        for y in (results, results["y"])
    )
    assert ours.tolist() == plain.tolist()
