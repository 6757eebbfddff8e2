"""`Study.run`: busy workers, and nothing lost."""

import json
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import quincunx as qx
from crashing import Crashing
from quincunx_plugins.goals import Minimize


class Quick(qx.Study):
    """Chooses at random, since the choice is not under test."""

    def _next(self, known):
        return known.rng.random(1)


def study(budget, kind=Quick, **options):
    return kind(1, Minimize("drag"), budget=budget, **options)


class Logged(list):
    def __call__(self, run):
        self.append(run["x1"])
        return run["x1"]


def ended(journal):
    lines = journal.read_text().split("\n")[:-1]
    return [json.loads(line)["run"]["x1"] for line in lines if '"outputs"' in line]


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_slow_run_holds_up_no_other():
    made, search = Logged(), study(8)
    slow = search.ask(1)["x1"][0]

    def simulator(run):
        if run["x1"] == slow:
            wait_for(lambda: len(made) == 7)
        assert len(search.pending) <= 2
        return made(run)

    with ThreadPoolExecutor(2) as threads:
        assert search.run(simulator, threads) is search
    assert (made[-1], search.pending) == (slow, None)
    assert search.outputs["drag"].tolist() == search.runs["x1"].tolist()


def test_a_result_is_journalled_during_a_choice_and_outlives_ctrl_c(tmp_path):
    journal, choosing = tmp_path / "j", threading.Event()

    class Interrupted(Quick):
        def _next(self, known):
            if len(known.taken):
                choosing.set()
                wait_for(lambda: ended(journal))
                raise KeyboardInterrupt
            return super()._next(known)

    search = study(5, Interrupted)
    with ThreadPoolExecutor(2) as threads, pytest.raises(KeyboardInterrupt):
        search.run(lambda run: choosing.wait(30), threads, journal)
    assert search.runs["x1"].tolist() == ended(journal)


def test_told_and_asked_runs_count_once_and_a_larger_budget_carries_on(tmp_path):
    made = Logged()
    for budget in (6, 6, 9):
        search = study(budget, rng=0)
        search.tell([[0.5], [0.5]], [0.5, 0.5])
        asked = search.ask(2)["x1"].tolist()
        for _ in range(2):
            search.run(made, journal=tmp_path / "j")
            assert (len(search.runs), len(made), made[:2]) == (budget, budget - 2, asked)
    again = study(9).run(made, journal=tmp_path / "j")
    assert again.outputs["drag"].tolist() == [0.5, 0.5, *made]


@pytest.mark.parametrize(("result", "runs"), [(0.503, 1), (7, 2)])
def test_a_told_run_is_a_rounding_only_if_its_result_agrees(tmp_path, result, runs):
    qx.evaluate(Logged(), qx.from_columns(1, {"x1": [0.503]}), journal=tmp_path / "j")
    search = study(1)
    search.tell([[0.5]], [result])
    assert len(search.run(Logged(), journal=tmp_path / "j").runs) == runs


def test_failures_are_retried_and_changes_remade(tmp_path):
    given, made = iter([{"lift": 1}, {}, *[{"drag": 1, "lift": 1}] * 4]), Logged()
    search = study(4)
    with pytest.warns(UserWarning, match="2 of 4 runs failed.*gave no drag"):
        search.run(lambda run: next(given), journal=tmp_path / "j")
    assert list(search.outputs) == ["drag", "lift"]
    search.run(lambda run: next(given), journal=tmp_path / "j", retry=True)
    assert search.outputs["drag"].tolist() == [1] * 4

    made.fingerprint = {"mesh": "1"}
    search = study(3).run(made, journal=tmp_path / "k")
    made.fingerprint = {"mesh": "2"}
    with pytest.raises(ValueError, match="mesh changed"):
        search.run(made, journal=tmp_path / "k")
    assert len(search.run(made, journal=tmp_path / "k", changed="remake").runs) == 3
    assert made[:3] == made[3:]


def test_a_wrong_name_or_a_useless_executor_does_not_spend_the_budget():
    search = study(50)
    with pytest.raises(ValueError, match=r"needs the output 'drag'.*\['dreg'\]"):
        search.run(lambda run: {"dreg": 1})
    assert len(search.runs) == 3
    search = study(50)
    with (
        ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as threads,
        pytest.raises(RuntimeError, match="could not make a run"),
    ):
        search.run(Logged(), threads)
    assert (search.runs, len(search.pending)) == (None, 1)


def test_a_killed_study_makes_its_pending_runs_and_no_finished_one(tmp_path):
    script = """
import itertools, time, quincunx as qx
from concurrent.futures import ThreadPoolExecutor
from quincunx_plugins.goals import Minimize
calls = itertools.count()
def simulator(run):
    if next(calls) >= 3:
        print(f"{run['x1']}\\n", end="", flush=True)
        time.sleep(60)
    return run["x1"]
qx.Study(1, Minimize("drag"), budget=7, initial=6).run(simulator, ThreadPoolExecutor(2), "j")
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as child:
        try:
            pending = {float(child.stdout.readline()) for _ in range(2)}
        finally:
            child.kill()
    finished, made = ended(tmp_path / "j"), Logged()
    search = study(7, qx.Study, initial=6).run(made, journal=tmp_path / "j")
    assert (len(finished), len(made), set(made[:2])) == (3, 4, pending)
    assert sorted(search.runs["x1"]) == sorted(finished + made)
    assert [each.name for each in tmp_path.iterdir()] == ["j"]


@pytest.mark.long
def test_a_run_that_kills_its_worker_is_that_runs_failure(tmp_path):
    search = study(6)
    fatal = search.ask(2)["x1"][1].item()
    with (
        ProcessPoolExecutor(2, get_context("spawn")) as pool,
        pytest.warns(UserWarning, match="1 of 6 runs failed.*process died"),
    ):
        search.run(Crashing(tmp_path / "log", (fatal,)), pool, tmp_path / "j")
    assert search.runs["x1"][np.isnan(search.outputs["drag"])].tolist() == [fatal]


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_a_dask_cluster_that_starts_empty_is_filled_as_it_grows(tmp_path):
    from distributed import Client, LocalCluster

    search, folder = study(6), tmp_path / "started"
    folder.mkdir()

    def simulator(run):
        (folder / str(run["x1"])).touch()
        while not (tmp_path / "go").exists():
            time.sleep(0.01)
        return run["x1"]

    options = {"dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp", "n_workers": 0}
    options |= {"processes": False, "threads_per_worker": 2, "local_directory": str(tmp_path)}
    with (
        LocalCluster(**options) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor() as aside,
    ):
        running = aside.submit(search.run, simulator, client, tmp_path / "j")
        try:
            wait_for(lambda: search.pending is not None)
            for workers in (1, 2):
                cluster.scale(workers)
                wait_for(lambda n=2 * workers: len(list(folder.iterdir())) == n)
                assert len(search.pending) == 2 * workers
        finally:
            (tmp_path / "go").touch()
        running.result()
    assert sorted(ended(tmp_path / "j")) == sorted(search.outputs["drag"])
