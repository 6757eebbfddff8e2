"""``quincunx study``."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .._base.arguments import whole_number
from .._files.results import read_tables
from .._files.store import save
from .._files.text import replacing
from .._registry import defaults
from .._registry.discovery import registry
from .._study.knowledge import LEAST_RUNS
from .._study.results_table import check_results_table, write_results
from .._study.study import Study
from .._study.study_file import StudyFile, read_study
from .common import Action, add_seed, say
from .models import add_model
from .run import add_run_options, executor_for, show_trial, stopping_on_signals


def command(parser: argparse.ArgumentParser) -> Action:
    """Carry out a study file: choose the runs, make them, and write the answer and a report.

    The folder gets results.csv, model.qx, report.html, and a folder for each run in runs/.
    Run the command again to carry on after a stop, or with a larger budget.

    examples:
      quincunx study amp.toml --try
      quincunx study amp.toml --budget 80 --workers 2 -o amp/
    """
    add = parser.add_argument
    add("file", metavar="STUDY.toml", help="the factors, the simulator, its outputs and the goal")
    add("--budget", type=int, help="how many runs, in all (default: the file's)")
    add("--initial", type=int, help="how many of them fill the space (default: the goal decides)")
    add("-o", "--output", metavar="FOLDER", help="default: the file's name, without its suffix")
    add(
        "--results",
        action="append",
        default=[],
        metavar="TABLE",
        help="runs that you have already; may be repeated",
    )
    add_seed(parser)
    add_model(parser)
    add_run_options(parser)
    return _run


def _run(arguments: argparse.Namespace) -> int:
    file = read_study(arguments.file)
    folder = Path(arguments.output or Path(arguments.file).stem)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder with -o")
    program = file.program(folder / "runs")
    budget = file.budget if arguments.budget is None else whole_number("--budget", arguments.budget)
    if budget is None and not arguments.trial:
        raise ValueError(f"say how many runs to make, as in --budget {10 * len(file.space)}")
    study = file.study(
        budget=budget or max(file._trial_budget, arguments.initial or 0),
        initial=arguments.initial,
        surrogate=arguments.model,
        rng=whole_number("--seed", arguments.seed, least=0),
    )
    if arguments.trial:
        return show_trial(program, next(study.ask(1).runs()))
    report = registry.reports[defaults.REPORT]  # what is missing is named before any run
    if arguments.results:
        wanted = list(study.goal.outputs) or None
        read_tables(arguments.results, file.space, wanted, outside=True).tell(study)
    folder.mkdir(parents=True, exist_ok=True)
    check_results_table(table := str(folder / "results.csv"), file.space)

    options = {"retry": arguments.retry, "changed": arguments.changed}
    try:
        with stopping_on_signals(), executor_for(arguments) as executor:
            study.run(program, executor, folder / "journal", **options)
    finally:  # whatever stopped it, the table has every finished run
        if (runs := study.runs) is not None:
            write_results(table, runs, study.evaluation)
    known = study.knowledge
    with suppress(ValueError):  # too few runs succeeded for a model, and the report says so
        save(study.models, folder / "model.qx")
    _write_report(report, study, file, Path(arguments.file).stem, folder)
    print(study.answer if known.ready else f"An answer needs {LEAST_RUNS} runs that succeeded.")
    say(
        f"{(~known.failed).sum()} of {len(known.values)} runs have results, seed {arguments.seed}; "
        f"the report is {folder / 'report.html'}"
    )
    return 0 if known.ready else 1


def _write_report(
    report: Callable[..., str], study: Study, file: StudyFile, title: str, folder: Path
) -> None:
    results = study.evaluation
    logs = {row: Path(os.path.relpath(log, folder)).as_posix() for row, log in results.logs.items()}
    page = report(study, title=title, errors=results.errors, logs=logs, units=file.units)
    with replacing(folder / "report.html") as written:
        written.write(page.encode())
