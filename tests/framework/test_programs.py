"""Outside programs as simulators: marks, folders, outputs, failures and the results table."""

import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import quincunx as qx
from quincunx._cli.main import main
from quincunx_plugins.goals import Minimize

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the programs are sh scripts")
DESIGN = qx.from_columns(1, {"x1": np.arange(12) / 16})


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def sh(script, **options):
    return qx.Program(["sh", "-c", script], **options)


def printing(text, **options):
    Path("text").write_text(text)
    return sh("cat text", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-32"])
def test_a_template_keeps_every_byte_but_its_marks(encoding):
    deck = 'µ {r} {{1,2}} {"a":{"b":1}}\r\n%s|%s|%s|{%s*2}\r%s\n'
    marks = ("{{r:10.3e}}", "{{ n:3d }}", "{{tag:6}}", "{{r}}", "{{é}}")
    Path("deck").write_bytes((deck % marks).encode(encoding))
    run = {"r": 1234.5678, "n": 7.0, "tag": "007", "é": "{{r}} \\1 $(x)"}
    program = sh("echo $#", templates=["deck"], folder="runs")
    program.check(run)
    assert program(run) == {"y": 0}
    values = (" 1.235e+03", "  7", "007   ", "1234.5678", run["é"])
    assert Path("runs/0000/deck").read_bytes() == (deck % values).encode(encoding)


def test_a_value_that_overflows_its_width_fails_the_run():
    Path("deck").write_text("{{x1:5.2f}}")
    program = sh("cat deck", templates=["deck"], folder="runs")
    assert program({"x1": 99.0}) == {"y": 99}
    assert "room for 5 characters, but '100.00' has 6" in program.trial({"x1": 100.0})


@pytest.mark.parametrize(
    ("deck", "options", "fault"),
    [
        ("\n{{x2}}", {}, "deck, line 2: unknown factor 'x2'"),
        ("{{x1:F10.3}}", {}, "no valid format"),
        ("", {"command": ["sh", "{{speed}}"]}, "arguments: unknown factor 'speed'"),
        ("", {"command": ["./absent"]}, "'./absent' is not found"),
        ("", {"command": ["./deck"]}, "not executable"),
        ("", {"templates": ["absent"]}, "template 'absent' is not found"),
        ("", {"files": ["absent"]}, "file 'absent' is not found"),
        ("", {"files": ["."]}, "holds the runs' own folder"),
        ("", {"folder": None}, "need a folder"),
        ("", {"outputs": {"a": "(x"}}, "no regular expression"),
        ("", {"outputs": {"a": qx.Output(file="../a")}}, "every run would share"),
    ],
)
def test_a_slip_is_refused_before_any_run(deck, options, fault):
    Path("deck").write_text(deck)
    program = qx.Program(**{"command": ["sh"], "templates": ["deck"], "folder": "runs"} | options)
    with pytest.raises(ValueError, match=fault):
        qx.evaluate(program, DESIGN, journal="journal")
    assert os.listdir() == ["deck"]


def test_only_a_check_of_names_is_called():
    class Unrelated:
        def __call__(self, run):
            return 1

        def check(self, mesh):
            raise AssertionError

    class Picky(Unrelated):
        def check(self, names):
            raise ValueError(f"not {names}")

    assert not qx.evaluate(Unrelated(), DESIGN).errors
    with pytest.raises(ValueError, match=r"not \['x1'\]"):
        qx.Study(1, Minimize("y"), budget=3).run(Picky())


@pytest.mark.parametrize(
    ("text", "outputs", "error"),
    [
        ("log\na=1 b = 2\nc=3\n\n", {"a": 1, "b": 2, "c": 3}, None),
        ("step=1\nstep=2\nx1=0\nmode=fast\ny=3", {"y": 3}, None),
        ("t=1 y=5\nt=2 y=3", {"t": 2, "y": 3}, None),
        ("a=1.0-103, b=-1.0D+03; c=.5+100", {"a": 1e-103, "b": -1e3, "c": 5e99}, None),
        ('log\n{\n "a": 1,\n "b": 2\n}', {"a": 1, "b": 2}, None),
        ("a=1 b=**** c=3", {"a": 1, "c": 3}, "b is '****', not a number"),
        ("a= b=2", {"b": 2}, "a is '', not a number"),
        ("a=1 oops c=3", {"a": 1, "c": 3}, "'oops' is not name=number"),
        ("stopped early at t=3", {}, "is not a number, name=number pairs"),
        ("", {}, "is not a number, name=number pairs"),
    ],
)
@pytest.mark.filterwarnings("ignore:1 of 1 runs failed")
def test_what_a_program_prints_last(text, outputs, error):
    results = qx.evaluate(printing(text), DESIGN[:1])
    assert [(name, y[0]) for name, y in results.items()] == list(outputs.items())
    assert error in results.errors[0] if error else not results.errors


def test_outputs_by_pattern_by_name_and_from_files():
    Path("case").mkdir()
    Path("case/old").write_text("stale = 9")
    outputs = {
        "mass": qx.Output(file="out", unit="kg"),
        "gain": r"^G (\S+)$",
        "noise": qx.Output(),
        "stale": qx.Output(file="case/old"),
    }
    script = r"printf 'G 1\r\nG 2D1\r\nend'; echo 'the noise: 4 dB' >&2; printf '5\nmass=3' > out"
    program = sh(script, outputs=outputs, files=["case"], folder="runs")
    with pytest.warns(UserWarning, match="case/old cannot be read"):
        results = qx.evaluate(program, DESIGN[:1])
    assert [(n, y[0]) for n, y in results.items()] == [("mass", 3), ("gain", 20), ("noise", 4)]
    told = program.trial({"x1": 0})
    assert "mass = 3.0 kg  from out, line 2: mass=3\ngain = 20.0  from stdout.log, line 2" in told
    assert told.splitlines()[-1].startswith("failed: case/old")


def test_a_script_beside_the_study_runs_in_each_folder_and_a_change_is_named():
    Path("study").mkdir()
    Path("study/out").write_text("from a run made by hand")
    script = Path("study/sim.sh")
    script.write_text('echo $1 > "$2"; echo $1')
    program = qx.Program(["sh", "sim.sh", "{x1}", "out"], folder="runs", base="study")
    qx.evaluate(program, DESIGN[:2], journal="journal")
    results = qx.evaluate(program, DESIGN[[2, 1, 0]], journal="journal")
    assert [Path(log).parent.name for log in results.logs.values()] == ["0002", "0001", "0000"]
    assert Path("study/out").read_text() == "from a run made by hand"
    script.write_text("echo 7")
    with pytest.raises(ValueError, match=r"^sim\.sh changed"):
        qx.evaluate(program, DESIGN[:2], journal="journal")
    assert qx.evaluate(program, DESIGN[:1], journal="journal", changed="remake")["y"] == [7]
    assert Path("runs/0000.1/out").exists()
    assert not Path("runs/0000/out").exists()


def test_a_journal_of_the_release_goes_on_reading_one_line():
    Path("journal").write_text(
        '{"quincunx journal": 1}\n'
        '{"row": 0, "run": {"x1": 0.0}, "outputs": {"y": 1}, "error": null}\n'
    )
    assert list(qx.evaluate(printing("cells=9\ny=2"), DESIGN[:2], journal="journal")) == ["y"]


def test_a_program_stops_after_five_failures_but_a_function_does_not():
    program = sh("echo no licence at {x1} >&2; exit 3")
    with pytest.warns(UserWarning, match="first 5 runs all failed") as caught:
        results = qx.evaluate(program, DESIGN, journal="journal")
    assert sum(error.startswith("not run") for error in results.errors.values()) == 7
    log = re.search(r"5 runs: .*status 3.*\n +see (.*)", str(caught[0].message))[1]
    assert Path(log).read_text() == "no licence at 0.0\n"
    with pytest.warns(UserWarning, match="12 runs: .*no licence"):
        qx.evaluate(program, DESIGN, journal="journal")
    assert not qx.evaluate(sh("echo 1"), DESIGN, journal="journal").errors
    with pytest.warns(UserWarning, match="12 runs: ZeroDivisionError"):
        qx.evaluate(lambda run: 1 / 0, DESIGN)
    with pytest.raises(RuntimeError, match=r"(?s)first 5 runs all failed.*no licence"):
        qx.Study(1, Minimize("y"), budget=20, rng=0).run(program)


def test_a_slow_result_outweighs_quick_failures():
    slow = "until [ -e failed0.3125 ]; do sleep .02; done; sleep .2; echo 1"
    program = sh(f"if [ {{x1}} = 0.0 ]; then {slow}; else touch failed{{x1}}; exit 1; fi")
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="11 runs: .*status 1"):
        qx.evaluate(program, DESIGN, pool)


def test_the_bar_counts_failures_and_shows_the_goals_headline(capsys):
    class Lowest(Minimize):
        def headline(self, known):
            return f"best {np.nanmin(known.outputs['y']):g}"

    results = iter([5, 3, None, 4])
    with pytest.warns(UserWarning, match="1 of 4"):
        qx.Study(1, Lowest("y"), budget=4, initial=4, rng=0).run(
            lambda run: time.sleep(0.11) or next(results), progress=True
        )
    assert "left, 4 of 4, 1 failed, best 3" in capsys.readouterr().err


SPACE = "[factors]\nx = { low = 0, high = %s }\nalloy = { levels = %s }\n"
RUN = ["run", "s.toml", "runs.csv", "-o", "out.csv"]
ECHO = ["--", "sh", "-c", "echo {x} >> made; echo y={x}"]


def rows():
    with open("out.csv", newline="") as file:
        return list(csv.reader(file))


@pytest.fixture
def table():
    Path("s.toml").write_text(SPACE % (9, ["A", "B", "C"]))
    Path("runs.csv").write_text("x,alloy\n1.23456,A\n2.5,B\n8.5,C\n")


def test_a_rerun_keeps_the_users_columns_and_rows(table):
    assert main(RUN + ECHO) == 0
    Path("out.csv").write_text("note;X;alloy;Y\n007;8,5;C;8,5\nfirst;1,235;A;1,23456\n;2,5;B;2,5\n")
    Path("s.toml").write_text(SPACE % (5, ["A", "B"]))
    Path("runs.csv").write_text("x,alloy\n4.5,B\n1.23456,A\n")
    for _ in range(2):
        assert main(RUN + ECHO) == 0
        assert rows() == [
            ["x", "alloy", "note", "y"],
            ["4.5", "B", "", "4.5"],
            ["1.23456", "A", "first", "1.23456"],
            ["8.5", "C", "007", "8.5"],
            ["2.5", "B", "", "2.5"],
        ]
    assert len(Path("made").read_text().split()) == 4
    assert not list(Path().glob("*.bak"))


def test_a_users_numbers_lose_their_decimal_comma_with_the_rest(table):
    Path("out.csv").write_text("x;alloy;cost;note\n2,5;B;3,25;odd, check\n")
    main(RUN + ECHO)
    assert rows()[2] == ["2.5", "B", "3.25", "odd, check", "2.5"]


@pytest.mark.parametrize("text", ["Title\nx,alloy\n2.5,B\n", "x,alloy,\n2.5,B,a note\n"])
def test_text_outside_the_table_is_kept_in_a_copy(table, text):
    Path("out.csv").write_text(text)
    main(RUN + ECHO)
    assert Path("out.csv.1.bak").read_text() == text


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "jsonl", "xlsx"])
def test_an_untouched_table_is_written_again_alike(table, suffix, capsys):
    for _ in range(2):
        assert main([*RUN[:-1], f"out.{suffix}", *ECHO]) == 0
    assert "warning" not in capsys.readouterr().err
    outputs = qx.read_results(f"out.{suffix}", qx.read_space("s.toml"))[1]
    assert outputs["y"].tolist() == [1.23456, 2.5, 8.5]


def test_replaced_values_are_kept_in_a_copy(table, capsys):
    main(RUN + ECHO)
    before, other = Path("out.csv").read_text(), ["--", "sh", "-c", "echo a=1 y=0"]
    assert main(RUN + other) == 2
    assert "the command changed" in capsys.readouterr().err
    assert main([*RUN, "--changed", "remake", *other]) == 0
    assert rows()[:2] == [["x", "alloy", "y", "a"], ["1.23456", "A", "0.0", "1.0"]]
    assert Path("out.csv.1.bak").read_text() == before


def test_templates_and_a_trial_from_the_shell(table, capsys):
    Path("deck").write_text("G={{x:.1f}}")
    words = ["--template", "deck", "--read", "gain@out=G=(.*)", "--", "cp", "deck", "out"]
    assert main([*RUN, "--try", *words]) == 0
    assert "gain = 1.2  from out, line 1: G=1.2" in capsys.readouterr().out
    assert not list(Path().glob("*.journal"))
    assert main([*RUN, "--try", "--", "false"]) == 1
    assert main(RUN + words) == 0
    assert [row[2] for row in rows()] == ["gain", "1.2", "2.5", "8.5"]
    assert sorted(os.listdir("out.csv.runs")) == ["0000", "0001", "0002", "trial"]


# `timeout` moves to a process group of its own.
HANG = "timeout 60 sh -c 'echo $$ >> pids; exec sleep 50' & echo $$ >> pids; wait"


def until(condition):
    deadline = time.monotonic() + 40
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def pids(count=2):
    Path("pids").touch()
    until(lambda: len(Path("pids").read_text().split()) >= count)
    return Path("pids").read_text().split()


def gone(pids):
    def alive(pid):
        with suppress(OSError):
            return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"

    until(lambda: not any(map(alive, pids)))


def started(*flags):
    words = [sys.executable, "-m", "quincunx", *RUN, *flags, "--", "sh", "-c", HANG]
    return subprocess.Popen(words)


def test_the_timeout_of_evaluate_stops_a_program_and_its_children():
    with pytest.warns(UserWarning, match="no result in 0.5 s"):
        qx.evaluate(sh(HANG), DESIGN[:1], timeout=0.5)
    gone(Path("pids").read_text().split())


def test_a_program_left_in_a_runs_folder_is_killed_when_that_run_is_made_again():
    os.makedirs("runs/0000")
    with open("runs/0000/stdout.log", "w") as log:
        left = subprocess.Popen(["sleep", "30"], stdout=log, start_new_session=True)
    qx.evaluate(sh("echo 1", folder="runs"), DESIGN[:1])
    assert left.wait() == -signal.SIGKILL


def test_a_run_never_reads_the_result_of_one_that_took_its_folder():
    thief = "mv ../0000 ../aside; mkdir ../0000; echo 9 > ../0000/stdout.log; echo 1"
    with pytest.warns(UserWarning, match="moved or removed during the run"):
        qx.evaluate(sh(thief, folder="runs"), DESIGN[:1])


@pytest.mark.parametrize("name", ["SIGKILL", "SIGHUP"])
def test_no_program_outlives_the_command(table, name):
    with started("--workers", "2") as study:
        running = pids(4)
        study.send_signal(getattr(signal, name))
    gone(running)
    assert "outputs" not in Path("out.csv.journal").read_text()


@pytest.mark.long
def test_no_program_outlives_a_study_on_a_process_pool():
    code = f"""
import concurrent.futures as cf, quincunx as qx
program = qx.Program(["sh", "-c", {HANG!r}])
qx.evaluate(program, qx.from_columns(1, dict(x1=[0, 1])), cf.ProcessPoolExecutor(2))
"""
    with subprocess.Popen([sys.executable, "-c", code], start_new_session=True) as study:
        try:
            running = pids(4)
            study.kill()
            gone(running)
        finally:
            os.killpg(study.pid, signal.SIGKILL)  # the pool's idle workers


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_no_program_outlives_its_dask_client_or_worker(table, tmp_path):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        for stop in ("terminate", "kill"):
            with started("--scheduler", cluster.scheduler_address) as study:
                running = pids()
                getattr(study, stop)()
            gone(running)
            os.remove("pids")
        with Client(cluster) as client:
            # The first try kills the worker that started it.
            first = "touch ../tried; echo $$ > ../../pids; kill -9 $PPID; sleep 50"
            program = sh(f"[ -e ../tried ] || {{ {first}; }}; echo {{x1}}", folder="runs")
            assert qx.evaluate(program, DESIGN, client)["y"].tolist() == DESIGN["x1"].tolist()
            gone(pids(1))
            assert len(list(Path("runs").glob("*.1"))) == 1
            shutil.rmtree("runs")
            with pytest.warns(UserWarning, match="all failed"):
                qx.evaluate(sh("exit 1", folder="runs"), DESIGN, client)
            assert len(os.listdir("runs")) < len(DESIGN)
