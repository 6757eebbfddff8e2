"""``quincunx run``."""

from __future__ import annotations

import argparse
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .._base.arguments import real_number, whole_number
from .._base.extras import require
from .._files.designs import read_runs
from .._files.spaces import read_space
from .._study.evaluate import evaluate
from .._study.outputs import Output
from .._study.program import Program
from .._study.results_table import check_results_table, write_results
from .common import Action, add_output, add_table, check_output, say


def command(parser: argparse.ArgumentParser) -> Action:
    """Run a program once for each run, and write the table with its outputs.

    The program gets each {factor} in its arguments, and each {{factor}} in a template, replaced
    by the value; or, if there are none, a factor=value argument for each. What it prints last is
    its result: a number, name=number pairs, or a JSON object. Or say where to look, with --read.
    Run the command again to carry on after a stop.

    examples:
      quincunx run space.toml runs.csv -o results.csv -- python simulate.py
      quincunx run space.toml runs.csv -o results.csv --workers 4 -- ./mill --rake {rake}
      quincunx run space.toml runs.csv --template amp.cir --read gain --try -- ngspice -b amp.cir
    """
    add_table(parser)
    parser.usage = "%(prog)s SPACE.toml RUNS [options] -- PROGRAM [ARGUMENT ...]"
    parser.set_defaults(program=())
    add_output(parser)
    for flag, metavar, text in (
        ("--template", "FILE", "copy it to each run's folder, with each {{factor}} filled in"),
        ("--file", "PATH", "copy this file or folder there as it is"),
        ("--read", "NAME[@FILE][=PATTERN]", "an output, with the file and the pattern to find it"),
    ):
        parser.add_argument(
            flag, action="append", default=[], metavar=metavar, help=f"{text}; may be repeated"
        )
    parser.add_argument(
        "--folder",
        metavar="FOLDER",
        help="start each run in a folder of its own, in this one (default: beside the journal, "
        "if there are templates or files)",
    )
    parser.add_argument("--journal", metavar="FILE", help="default: beside -o, or beside the runs")
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="stop a run that takes longer"
    )
    add_run_options(parser)
    return _run


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add the arguments `trial`, `retry`, `changed`, `workers` and `scheduler`."""
    parser.add_argument(
        "--try", dest="trial", action="store_true", help="make one run, and show what was read"
    )
    parser.add_argument("--retry", action="store_true", help="make the failed runs again")
    parser.add_argument(
        "--changed",
        choices=["keep", "remake"],
        help="what to do with the finished runs, if the program or its files have changed",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=1, help="how many runs to make at once")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Let a queue's SIGTERM, and a closed terminal's SIGHUP, end the work as Ctrl-C does."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    before = signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, before)
        yield


@contextmanager
def executor_for(arguments: argparse.Namespace) -> Iterator[Any]:
    """The executor that --workers or --scheduler asks for; None for one run at a time."""
    if arguments.scheduler:
        with require("distributed", "dask").Client(arguments.scheduler) as client:
            yield client
    elif whole_number("--workers", arguments.workers) > 1:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(arguments.workers) as pool:
            yield pool
    else:
        yield None


def show_trial(program: Program, run: dict[str, Any]) -> int:
    """Make one run and print what happened. Returns the exit status."""
    with stopping_on_signals():
        print(text := program.trial(run))
    return int(text.rpartition("\n")[2].startswith("failed:"))


def _program(arguments: argparse.Namespace, journal: str) -> Program:
    if not arguments.program:
        raise ValueError("name the program after --, as in: -- python simulate.py")
    if arguments.timeout is not None:
        real_number("--timeout", arguments.timeout, positive=True)
    outputs = {}
    for given in arguments.read:
        where, _, pattern = given.partition("=")
        name, _, file = map(str.strip, where.partition("@"))
        if not name or name in outputs:
            raise ValueError(f"--read {given} needs a name of its own, as in --read gain")
        outputs[name] = Output(pattern or None, file=file or None)
    folder = arguments.folder
    if arguments.template or arguments.file or any(output.file for output in outputs.values()):
        folder = folder or f"{journal.removesuffix('.journal')}.runs"
    return Program(
        arguments.program,
        templates=arguments.template,
        files=arguments.file,
        outputs=outputs,
        timeout=arguments.timeout,
        folder=folder,
    )


def _run(arguments: argparse.Namespace) -> int:
    space, output = read_space(arguments.space), arguments.output
    design, others = read_runs(arguments.table, space)
    to_file = output not in (None, "-")
    journal = arguments.journal or f"{output if to_file else arguments.table}.journal"
    program = _program(arguments, journal)
    if arguments.trial:
        return show_trial(program, next(design.runs()))
    if to_file:
        if os.path.abspath(journal) == os.path.abspath(output):
            raise ValueError("the journal and the output need different names")
        check_output(output, arguments.space, arguments.table)
        check_results_table(output, space, len(design))

    began = time.perf_counter()
    with stopping_on_signals(), executor_for(arguments) as executor:
        options = {"retry": arguments.retry, "changed": arguments.changed}
        results = evaluate(program, design, executor, journal, **options)
        write_results(output, design, results, others)
    say(
        f"{len(design) - len(results.errors)} of {len(design)} runs have results, after "
        f"{time.perf_counter() - began:.1f} s; the journal is {journal}"
    )
    return 1 if results.errors else 0
