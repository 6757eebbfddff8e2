"""The example package `compass`, found by its entry points and used from the shell."""

import json
import math
import os
import shlex
import subprocess
import sys
import tomllib

import pytest

from support import ROOT

COMPASS = ROOT / "docs/examples/compass"
SPACE = '[factors]\nwind = { kind = "angle", start = -180 }\nspeed = { low = 1, high = 5 }\n'
SIMULATOR = (
    "import math, sys; print(float(sys.argv[2]) * math.cos(math.radians(float(sys.argv[1]))))"
)


@pytest.fixture
def shell(tmp_path):
    """Runs commands with the package on the path, beside the metadata that pip would write."""
    project = tomllib.loads((COMPASS / "pyproject.toml").read_text("utf-8"))["project"]
    metadata = tmp_path / "quincunx_compass-0.1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0.1.0\n")
    entries = [f"{name} = {to}\n" for name, to in project["entry-points"]["quincunx"].items()]
    (metadata / "entry_points.txt").write_text("[quincunx]\n" + "".join(entries))
    path = os.pathsep.join([str(tmp_path), str(COMPASS / "src"), *sys.path])

    def run(line, *more):
        done = subprocess.run(
            [sys.executable, "-m", "quincunx", *shlex.split(line), *more],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_its_parts_pass_the_checks(shell):
    lines = shell("plugins --check quincunx-compass").splitlines()
    assert [line.split() for line in lines] == [
        ["ok", "optimizer", "ring-swarm"],
        ["ok", "factor", "angle"],
        ["ok", "format", "jsonlines"],
    ]


def test_its_parts_serve_a_whole_study(shell, tmp_path):
    (tmp_path / "s.toml").write_text(SPACE)
    search = "--criterion wd2 --optimizer ring-swarm(particles=6) --moves 3000 --seed 0"
    shell(f"design s.toml -n 16 --method lhd {search} -o runs.jsonlines")
    program = [sys.executable, "-S", "-c", SIMULATOR, "{wind}", "{speed}"]
    shell("run s.toml runs.jsonlines -o results.jsonlines --", *program)
    shell("fit s.toml results.jsonlines --model kriging -o model.qx")
    # The same direction, a turn apart; then the two sides of the join.
    points = (json.dumps({"wind": wind, "speed": 3}) for wind in (40, 400, 179.99, -179.99))
    (tmp_path / "points.jsonlines").write_text("\n".join(points))
    shell("predict model.qx points.jsonlines -o out.jsonlines")
    lines = (tmp_path / "out.jsonlines").read_text().splitlines()
    first, turned, left, right = (json.loads(line)["mean"] for line in lines)
    assert first == pytest.approx(3 * math.cos(math.radians(40)), abs=0.3)
    assert turned == pytest.approx(first)
    assert left == pytest.approx(right, abs=1e-3)
