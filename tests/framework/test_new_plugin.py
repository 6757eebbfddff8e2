import importlib
import sys
import tomllib

import pytest

import quincunx as qx
from quincunx import testing
from quincunx._cli.main import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(qx.registry, "_offers", qx.registry._loaded())


@pytest.mark.parametrize(
    "kind",
    ["criterion", "neighborhood", "optimizer", "design", "surrogate", "goal", "factor", "format"],
)
def test_each_kind_conforms_as_it_stands(tmp_path, monkeypatch, kind):
    assert main(["new-plugin", "my-part", "--kind", kind]) == 0
    project = tomllib.loads((tmp_path / "my-part/pyproject.toml").read_text())["project"]
    module = project["entry-points"]["quincunx"]["my-part"]
    assert not any("quincunx" in each for each in project["dependencies"])
    monkeypatch.syspath_prepend(tmp_path / "my-part/src")
    sys.modules.pop(module, None)  # the last kind's, of the same name
    qx.registry.register(importlib.import_module(module), "my-part")
    checks = list(testing.checks("my-part"))
    assert {check.subject for check in checks} == {f"{kind} my-part"}
    for check in checks:
        check()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["../up"], "cannot name a package"),
        (["cd2"], "is taken"),
        (["used"], "exists already"),
        (["mine", "--kind", "design", "--compiled"], "writes a criterion"),
    ],
)
def test_refusals_write_nothing(tmp_path, capsys, arguments, message):
    (tmp_path / "used").write_text("precious")
    assert main(["new-plugin", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [each.read_text() for each in tmp_path.iterdir()] == ["precious"]
