"""The manual's pages, and the examples in them."""

import re

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def installs(block):
    """Whether a shell example builds or installs, and so is left to the release tests."""
    return bool(re.search(r"(?m)^(make|pip) ", block))
