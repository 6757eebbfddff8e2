"""A study as one HTML file: the answer, how far to trust it, and a profiler of the models."""

from collections.abc import Callable
from typing import Any

import quincunx as qx

from ._command import command
from ._page import html_report
from ._write import write_report

__all__ = ["html_report", "write_report"]


@qx.hookimpl
def quincunx_reports() -> dict[str, Callable[..., Any]]:
    return {"html": html_report}


@qx.hookimpl
def quincunx_commands() -> dict[str, Callable[..., Any]]:
    return {"report": command}
