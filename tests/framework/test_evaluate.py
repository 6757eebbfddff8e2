import json
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import quincunx as qx
from goldprice import SPACE, goldprice
from quincunx._data.structure import Batches

DESIGN = qx.generate("slhd", SPACE, 12, slices=3, rng=0)


class Counted:
    def __init__(self, simulator=goldprice):
        self.simulator, self.runs = simulator, []

    def __call__(self, run):
        self.runs.append(run)
        return self.simulator(run)


def test_results_come_in_order_from_any_executor_and_restarts_agree():
    expected = qx.optimize(DESIGN, "cd2", moves=2000, restarts=3, rng=0).design
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
    ):
        for executor in (None, threads, processes):
            assert np.asarray(qx.evaluate(goldprice, DESIGN, executor)) == pytest.approx(
                goldprice(DESIGN)
            )
            assert (
                qx.optimize(DESIGN, "cd2", moves=2000, restarts=3, executor=executor, rng=0).design
                == expected
            )


def test_slices_run_in_order():
    counted = Counted()
    qx.evaluate(counted, DESIGN.replace(structure=Batches(((2, 0, 1) * 4,))))
    assert [run["x1"] for run in counted.runs[:4]] == DESIGN["x1"][1::3].tolist()


def test_failures_are_recorded_and_retried_only_on_request(tmp_path):
    release, runs = threading.Event(), list(DESIGN.runs())
    faults = {1: lambda: 1 / 0, 4: lambda: {"a": np.nan, "b": 2}, 7: release.wait}
    flaky = Counted(lambda run: faults.get(runs.index(run), lambda: {"a": 1, "b": 2})())
    for _ in range(2):
        with pytest.warns(UserWarning, match="3 of 12 runs failed"):
            results = qx.evaluate(flaky, DESIGN, journal=tmp_path / "j", timeout=1)
    release.set()
    assert len(flaky.runs) == 12
    assert results.errors == {
        1: "ZeroDivisionError: division by zero",
        4: "a is nan",
        7: "TimeoutError: no result in 1 s",
    }
    assert np.isnan([results["a"], results["b"]]).sum(axis=1).tolist() == [3, 2]
    faults.clear()
    assert qx.evaluate(flaky, DESIGN, journal=tmp_path / "j", retry=True).errors == {}
    assert len(flaky.runs) == 15


def test_a_journal_survives_half_a_line_and_refuses_other_factors(tmp_path):
    path, counted = tmp_path / "j", Counted()
    expected = qx.evaluate(goldprice, DESIGN, journal=path)["y"]
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:12]) + lines[12][:30])
    for _ in range(2):
        assert np.array_equal(qx.evaluate(counted, DESIGN, journal=path)["y"], expected)
    assert len(counted.runs) == 7
    for content, message in [
        (path.read_bytes(), "another design"),
        (b"precious", "not a journal"),
        (lines[0].replace(b'journal": 2', b'journal": 3'), "newer version"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            qx.evaluate(goldprice, qx.generate("lhd", 3, 12, rng=1), journal=path)
        assert path.read_bytes() == content


@pytest.mark.filterwarnings("ignore")  # Dask is noisy when a worker dies
def test_a_dask_worker_dies_mid_study(tmp_path):
    from distributed import Client, LocalCluster

    log, flag, journal = (str(tmp_path / name) for name in ("log", "died", "journal"))

    def simulator(run):
        with open(journal) as file:
            lines = file.read().split("\n")[1:-1]
        recorded = [json.loads(line)["run"] for line in lines if "outputs" in line]
        with open(log, "a") as file:
            file.write("again\n" if run in recorded else "first\n")
        if len(recorded) >= 3 and not os.path.exists(flag):
            open(flag, "w").close()
            os._exit(1)
        threading.Event().wait(0.1)
        return run["x1"] * run["x2"]

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with (
        LocalCluster(**options, local_directory=str(tmp_path)) as cluster,
        Client(cluster) as client,
    ):
        results = qx.evaluate(simulator, DESIGN, client, journal)
        spread = qx.optimize(DESIGN, "cd2", moves=500, restarts=2, executor=client, rng=0)
    assert os.path.exists(flag)
    assert np.array_equal(results["y"], DESIGN["x1"] * DESIGN["x2"])
    assert "again" not in (tmp_path / "log").read_text()
    assert spread.design == qx.optimize(DESIGN, "cd2", moves=500, restarts=2, rng=0).design


def test_a_journal_tells_designs_apart_by_the_ninth_digit_but_not_the_fifteenth(tmp_path):
    def study(x):
        design = qx.from_columns(1, {"x1": [x]})
        return qx.evaluate(lambda run: run["x1"], design, journal=tmp_path / "j")["y"].tolist()

    assert study(0.123) == study(0.123 + 1e-15) == [0.123]
    assert study(0.123 + 1e-9) == [0.123 + 1e-9]


def test_a_retry_that_worked_replaces_the_failure_for_good(tmp_path):
    with pytest.warns(UserWarning, match="1 of 12 runs failed"):
        qx.evaluate(
            lambda run: 1 / (run["x1"] != DESIGN["x1"][3].item()), DESIGN, journal=tmp_path / "j"
        )
    qx.evaluate(lambda run: 2, DESIGN, journal=tmp_path / "j", retry=True)
    resumed = qx.evaluate(lambda run: 3, DESIGN, journal=tmp_path / "j")
    assert resumed["y"].tolist() == [1] * 3 + [2] + [1] * 8


def test_each_result_is_forced_to_disk_before_the_next_run(tmp_path, monkeypatch):
    path, synced = tmp_path / "j", [0]
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append(path.read_bytes().count(b"outputs"))
    )
    lines_on_disk = qx.evaluate(lambda run: synced[-1], DESIGN, journal=path)["y"]
    assert lines_on_disk.tolist() == list(range(12))
