"""``quincunx run``."""

from __future__ import annotations

import argparse
import os
import shutil
import signal
import threading
import time
import warnings
from collections.abc import Container
from contextlib import ExitStack
from typing import Any

import numpy as np

from .._base.arguments import real_number, unknown, whole_number
from .._base.extras import require
from .._data.design import Design
from .._files.designs import read_design, read_runs, slice_headings
from .._files.spaces import read_space
from .._files.text import fold
from .._study.evaluate import Evaluation, evaluate
from .._study.matching import match_runs
from .._study.program import PLACEHOLDER, Program, stop_all
from .common import Action, add_output, add_table, say, writer


def command(parser: argparse.ArgumentParser) -> Action:
    """Run a program once for each run, and write the table with its outputs.

    The program gets each {factor} in its arguments replaced by the value; or, if there are none,
    a factor=value argument for each. The last line that it prints is its result: a number,
    name=number pairs, or a JSON object. Run the command again to carry on after a stop.

    examples:
      quincunx run space.toml runs.csv -o results.csv -- python simulate.py
      quincunx run space.toml runs.csv -o results.csv --workers 4 -- ./mill --rake {rake}
    """
    add_table(parser)
    parser.usage = "%(prog)s SPACE.toml RUNS [options] -- PROGRAM [ARGUMENT ...]"
    parser.set_defaults(program=())
    add_output(parser)
    parser.add_argument("--journal", metavar="FILE", help="default: beside -o, or beside the runs")
    parser.add_argument("--retry", action="store_true", help="make the failed runs again")
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="stop a run that takes longer"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=1, help="how many runs to make at once")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    return _run


def _check_nothing_is_lost(output: str | None, design: Design) -> None:
    """Results take hours to make, so only an earlier table of these very runs is replaced."""
    if output in (None, "-") or not os.path.isfile(output) or not os.path.getsize(output):
        return
    try:
        earlier = np.asarray(read_design(output, design.space))
    except ValueError:
        fault = "is not a table of these runs"
    else:
        found = match_runs(design.space, np.asarray(design), earlier, 1e-10, strict=True)
        others = len(earlier) - int((found >= 0).sum())
        if not others:
            return
        fault = f"holds {others} other runs"
    raise ValueError(f"{output} {fault}, and would be overwritten; name another output")


def _output_columns(results: Evaluation, design: Design, others: Container[str]) -> dict[str, Any]:
    """The outputs, under headings that no reader of the table will take for something else."""
    # The heading after the design's last layer would be read back as one more layer.
    slices = set()
    for layer, heading in enumerate(slice_headings(design.space), 1):
        slices.add(heading)
        if design.structure.slices(len(design), layer) is None:
            break

    def reserved(name: str) -> bool:
        return name in design.space or name.strip() in ("error", "") or fold(name) in slices

    columns: dict[str, Any] = {}
    for name, values in results.items():
        heading = name
        if reserved(name):
            while reserved(heading) or heading in columns or heading in results:
                heading += "_out"
            message = f"the output {name!r} is written as {heading!r}, since its name is taken"
            warnings.warn(message, stacklevel=1)
        if heading in others:
            warnings.warn(f"the output {name!r} replaces the column {heading!r}", stacklevel=1)
        columns[heading] = values
    return columns


def _run(arguments: argparse.Namespace) -> int:
    space, words = read_space(arguments.space), tuple(arguments.program)
    design, others = read_runs(arguments.table, space)
    if not words:
        raise ValueError("name the program after --, as in: -- python simulate.py")
    if not (arguments.scheduler or shutil.which(words[0])):
        raise ValueError(f"the program {words[0]!r} is not found, or is not executable")
    for name in (name for word in words for name in PLACEHOLDER.findall(word)):
        if name not in space and "did you mean" in (problem := unknown("factor", name, space)):
            raise ValueError(f"in the program's arguments: {problem}")
    if arguments.timeout is not None:
        real_number("--timeout", arguments.timeout, positive=True)
    beside = arguments.output if arguments.output not in (None, "-") else arguments.table
    journal = arguments.journal or f"{beside}.journal"
    if arguments.output and os.path.abspath(journal) == os.path.abspath(arguments.output):
        raise ValueError("the journal and the output need different names")

    with ExitStack() as stack:
        write = writer(arguments.output, arguments.space, arguments.table, rows=len(design))
        _check_nothing_is_lost(arguments.output, design)
        executor: Any = None
        if arguments.scheduler:
            executor = stack.enter_context(
                require("distributed", "dask").Client(arguments.scheduler)
            )
        elif whole_number("--workers", arguments.workers) > 1:
            from concurrent.futures import ThreadPoolExecutor

            executor = stack.enter_context(ThreadPoolExecutor(arguments.workers))
        stack.callback(stop_all)
        if threading.current_thread() is threading.main_thread():
            # A queue ends a job with SIGTERM, which must stop the programs as Ctrl-C does.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        began = time.perf_counter()
        program = Program(words, arguments.timeout)
        results = evaluate(program, design, executor, journal, retry=arguments.retry)
        columns = _output_columns(results, design, others)
        if results.errors or "error" in others:
            columns["error"] = [results.errors.get(row, "") for row in range(len(design))]
        write(design, others | columns)
    say(
        f"{len(design) - len(results.errors)} of {len(design)} runs have results, after "
        f"{time.perf_counter() - began:.1f} s; the journal is {journal}"
    )
    return 1 if results.errors else 0
