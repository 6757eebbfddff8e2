"""What a goal may ask of a study's models."""

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF
from sklearn.linear_model import LinearRegression

import quincunx as qx
from quincunx_plugins.goals import Minimize

TOLD, AT = np.array([[0.0], [0.3], [0.7], [1.0]]), np.array([[0.1], [0.2], [0.45], [0.9]])


def study_with(surrogate):
    study = qx.Study(1, Minimize("y"), surrogate=surrogate, rng=0)
    study.tell(TOLD, [1, 3, 2, 5])
    study.expect([[0.55]])
    return study


@pytest.mark.parametrize("assuming", [False, True])
def test_the_correlation_is_that_of_the_conditioned_process(assuming):
    kernel = RBF(0.2, "fixed")
    known = study_with(GaussianProcessRegressor(kernel)).knowledge
    given = known.taken if assuming else TOLD
    covariance = kernel(AT) - kernel(AT, given) @ np.linalg.solve(kernel(given), kernel(given, AT))
    errors = np.sqrt(covariance.diagonal())
    found = known.correlation("y", AT, assuming=assuming)
    assert found == pytest.approx(covariance / np.outer(errors, errors), abs=1e-6)


def test_there_is_no_correlation_without_a_covariance():
    assert study_with(LinearRegression()).knowledge.correlation("y", AT) is None
