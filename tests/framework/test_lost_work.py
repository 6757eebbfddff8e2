"""Replicates, dying processes and the journal's lock."""

import json
import os
import signal
import subprocess
import sys
import uuid
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from operator import itemgetter

import numpy as np
import pytest

import quincunx as qx
from crashing import Crashing
from support import ROOT

X = [row / 16 for row in range(10)]
DESIGN = qx.from_columns(1, {"x1": X})
PRELUDE = f"""
import os, sys, time
sys.path.insert(0, {str(ROOT / "tests")!r})
import quincunx as qx
from crashing import Crashing
design = qx.from_columns(1, {{"x1": {X}}})
"""
LOCAL = {"dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp", "n_workers": 1}
x1 = itemgetter("x1")


class Wrapped(Executor):
    """An executor of which nothing is known."""

    def __init__(self, inner):
        self.inner = inner

    def submit(self, work, *arguments):
        return self.inner.submit(work, *arguments)


def pool(**options):
    return ProcessPoolExecutor(2, get_context("spawn"), **options)


def recorded(journal):
    """Whether each ended run in a journal failed."""
    entries = map(json.loads, journal.read_text().split("\n")[1:-1])
    return {entry["number"]: bool(entry["error"]) for entry in entries if "error" in entry}


def python(script, folder):
    command = [sys.executable, "-c", PRELUDE + script]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_replicates_stay_separate_runs_on_dask(tmp_path):
    from distributed import Client, LocalCluster

    def noisy(run):
        return uuid.uuid4().int % 2**52

    design = qx.from_columns(1, {"x1": [0.5] * 4})
    with (
        LocalCluster(processes=False, local_directory=str(tmp_path), **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        executors = [client, client.get_executor(), Wrapped(client.get_executor())] * 2
        values = [qx.evaluate(noisy, design, executor)["y"] for executor in executors]
    assert len(np.unique(values)) == 24


def test_a_run_is_submitted_when_a_worker_is_free_and_a_refusal_loses_nothing(tmp_path):
    journal, ahead = tmp_path / "j", []

    class Tiring(ThreadPoolExecutor):
        def submit(self, *task):
            if len(ahead) == 7:
                raise RuntimeError("no more")
            ahead.append(len(ahead) - len(recorded(journal)))
            return super().submit(*task)

    with Tiring(3) as threads, pytest.raises(RuntimeError, match="no more"):
        qx.evaluate(x1, DESIGN, threads, journal)
    assert max(ahead) < 3
    assert recorded(journal) == dict.fromkeys(range(7), False)


def test_one_call_gets_past_runs_that_kill_their_worker(tmp_path):
    journal, simulator = tmp_path / "j", Crashing(tmp_path / "log", (X[3], X[7]), X[2])
    for _ in range(2):
        with pool() as processes, pytest.warns(UserWarning, match="2 of 10.*process died"):
            results = qx.evaluate(simulator, DESIGN, processes, journal)
        assert recorded(journal) == {row: row in (3, 7) for row in range(10)}
        assert np.array_equal(np.delete(results["y"], [3, 7]), np.delete(X, [3, 7]))
        # Only the two runs in flight at the first death are started twice.
        assert sorted(simulator.started()) == sorted([*X, X[2], X[3]])
    assert sorted(each.name for each in tmp_path.iterdir()) == ["j", "log"]


@pytest.mark.parametrize("threads", [False, True])
def test_workers_that_cannot_start_are_no_runs_fault(tmp_path, threads):
    with (
        ThreadPoolExecutor(1, initializer=lambda: 1 / 0)
        if threads
        else pool(initializer=os._exit, initargs=(1,)) as executor,
        pytest.warns(UserWarning, match="10 of 10 runs failed; in row 0, not run"),
    ):
        qx.evaluate(x1, DESIGN, executor, tmp_path / "j")
    assert recorded(tmp_path / "j") == {}


def test_resuming_gets_past_the_culprit_on_an_executor_that_cannot_be_replaced(tmp_path):
    journal, simulator = tmp_path / "j", Crashing(tmp_path / "log", (X[3],), X[2])
    for _ in range(4):
        with pool() as processes, pytest.warns(UserWarning, match="runs failed"):
            results = qx.evaluate(simulator, DESIGN, Wrapped(processes), journal)
        assert not any(failed for row, failed in recorded(journal).items() if row != 3)
    assert results.errors == {3: "its worker process died (BrokenProcessPool)"}


@pytest.mark.filterwarnings("ignore")  # Dask is noisy when a worker dies
def test_dask_blames_only_the_culprit(tmp_path):
    import dask
    from distributed import Client, LocalCluster

    journal, simulator = tmp_path / "j", Crashing(tmp_path / "log", (X[1],), X[0])
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(threads_per_worker=2, local_directory=str(tmp_path), **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        results = qx.evaluate(simulator, DESIGN, client, journal)
    assert results.errors == {1: "its worker process died (KilledWorker)"}
    assert recorded(journal) == {row: row == 1 for row in range(10)}


def test_resuming_gets_past_a_run_that_kills_the_study_itself(tmp_path):
    script = f"qx.evaluate(Crashing('log', ({X[3]},)), design, journal='j')"
    assert [python(script, tmp_path).returncode for _ in range(4)] == [1, 1, 1, 0]
    assert Crashing(tmp_path / "log", ()).started() == [*X[:4], X[3], *X[4:], X[3]]
    assert recorded(tmp_path / "j") == {row: row == 3 for row in range(10)}
    assert qx.evaluate(x1, DESIGN, journal=tmp_path / "j", retry=True)["y"].tolist() == X


def test_ctrl_c_is_never_held_against_a_run(tmp_path):
    def interrupted(run):
        raise KeyboardInterrupt

    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            qx.evaluate(interrupted, DESIGN, journal=tmp_path / "j")
    assert qx.evaluate(x1, DESIGN, journal=tmp_path / "j")["y"].tolist() == X


def test_the_lock_holds_against_this_thread_another_and_another_process(tmp_path):
    journal, refusals = tmp_path / "j", []

    def intrude():
        try:
            qx.evaluate(x1, DESIGN, journal=journal)
        except ValueError as error:
            refusals.append(str(error))

    def simulator(run):
        if run["x1"] == 0:
            journal.read_bytes()
            intrude()
            with ThreadPoolExecutor(1) as thread:
                thread.submit(intrude)
            refusals.append(python("qx.evaluate(len, design, journal='j')", tmp_path).stderr)
        return 1

    qx.evaluate(simulator, DESIGN, journal=journal)
    assert ["still running" in each for each in refusals] == [True] * 3
    assert qx.evaluate(x1, DESIGN, journal=journal)["y"].tolist() == [1] * 10


@pytest.mark.skipif(sys.platform == "win32", reason="it has no fork")
def test_the_lock_does_not_live_on_in_a_killed_studys_children(tmp_path):
    script = """
def simulator(run):
    if os.fork() == 0:
        print("forked", flush=True)
    time.sleep(60)
qx.evaluate(simulator, design, journal="j")
"""
    command = [sys.executable, "-c", PRELUDE + script]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, start_new_session=True
    ) as study:
        try:
            assert study.stdout.readline() == b"forked\n"
            with pytest.raises(ValueError, match="still running"):
                qx.evaluate(x1, DESIGN, journal=tmp_path / "j")
            study.kill()
            study.wait()
            assert qx.evaluate(x1, DESIGN, journal=tmp_path / "j")["y"].tolist() == X
        finally:
            os.killpg(study.pid, signal.SIGKILL)


def test_a_new_journal_does_not_inherit_the_crashes_of_a_deleted_one(tmp_path):
    (tmp_path / "j.crashes").write_text("0 3\n1 2\n")
    made = []
    qx.evaluate(lambda run: made.append(run["x1"]) or 0, DESIGN, journal=tmp_path / "j")
    assert made == X
