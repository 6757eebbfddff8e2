"""The manual's Python examples run, and its links lead somewhere."""

import re
import subprocess
import sys

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


SCRIPTS = {page.name: examples(page) for page in PAGES if examples(page)}
SCRIPTS |= {path.name: path.read_text("utf-8") for path in (ROOT / "docs/examples").glob("*.py")}
del SCRIPTS["milling_stand_in.py"]  # it needs arguments, which the test of a whole study gives


@pytest.mark.parametrize("name", sorted(SCRIPTS))
def test_examples_run_without_a_warning(name, tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    (tmp_path / "example.py").write_text(SCRIPTS[name], "utf-8")
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_links_and_paths_exist():
    missing = []
    for page in PAGES:
        text = page.read_text("utf-8")
        links = [page.parent / link for link in re.findall(r'[^"]\]\((?!http)([^)#]+)', text)]
        paths = re.findall(r"`((?:framework|plugins|tests|docs)/[\w./-]+)`", text)
        missing += [path for path in [*links, *map(ROOT.joinpath, paths)] if not path.exists()]
    assert missing == []
