"""Settings for the tests and for the examples in docstrings."""

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import quincunx as qx

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_in_examples(doctest_namespace):
    doctest_namespace.update(np=np, qx=qx)
