"""An outside program as a simulator."""

from __future__ import annotations

import hashlib
import itertools
import os
import pathlib
import re
import shlex
import shutil
import signal
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from .._base.arguments import real_number
from .._data.conditions import is_blank
from .._files.text import Path
from .marks import IN_ARGUMENTS, IN_TEMPLATES, decoded, faults, filled, has_marks
from .outputs import STDERR, STDOUT, Output, Reading, read_outputs, text_of
from .process import Owner, run_process
from .record import ProgramError, described, record_of
from .watcher import identity, kill

# Not every file that an argument names is an input: it may be left from a run made by hand.
_SCRIPTS = re.compile(r"\.(py|pyz|sh|bash|r|jl|m|js|pl|rb|lua|tcl|awk|jar|ps1|wls|sce)$", re.I)


class Order(NamedTuple):
    """What a study adds to a run's values when it hands them to a `Program`."""

    number: int | None = None
    timeout: float | None = None
    owner: Owner | None = None
    one_line: bool = False  # read only the last line, as for the other runs of an old journal


class _Result(dict[str, float]):
    log: str | None = None


class Program:
    r"""A simulator that starts a program for each run, for `evaluate` and `Study.run`.

    No shell is involved, so values stay plain arguments. The program is stopped if its study ends.

    Parameters
    ----------
    command : list of str
        The program and its arguments, where {factor} or {{factor}} becomes the value. With no
        mark and no template, a factor=value argument is added for each factor.
    templates : list of paths
        Copied to the run's folder with each {{factor}} or {{factor:10.3e}} filled in.
    files : list of paths
        Files and folders that are copied there as they are.
    outputs : mapping of name to Output or pattern, optional
        By default, what it prints last: a number, name=number pairs, or a JSON object.
    timeout : float, optional
        Seconds after which the program is killed, and the run has failed.
    folder : path, optional
        Each run gets a numbered folder in it, where the program starts and its logs are kept.
        Without it, the program starts in the current directory.
    base : path, optional
        Where the relative paths of templates, files, the program and its script start.
        By default the current directory.

    Examples
    --------
    >>> import sys
    >>> code = "print('the gain is', 4 * {x1}, 'dB')"
    >>> program = qx.Program([sys.executable, "-c", code], outputs={"gain": r"gain is (\S+)"})
    >>> qx.evaluate(program, qx.from_columns(1, {"x1": [0.25, 0.5]}))["gain"].tolist()
    [1.0, 2.0]
    """

    def __init__(
        self,
        command: Sequence[str | Path],
        *,
        templates: Sequence[Path] = (),
        files: Sequence[Path] = (),
        outputs: Mapping[str, Output | str] | None = None,
        timeout: float | None = None,
        folder: Path | None = None,
        base: Path | None = None,
    ) -> None:
        self.command = _words("command", command)
        if not self.command:
            raise ValueError("the command is empty; give one such as ['python', 'sim.py']")
        self.templates, self.files = _words("templates", templates), _words("files", files)
        if not isinstance(outputs, Mapping | None):
            raise TypeError(f"outputs must map names to patterns or Outputs; got {outputs!r:.80}")
        self.outputs = {
            str(name): each if isinstance(each, Output) else Output(each)
            for name, each in (outputs or {}).items()
        }
        self.timeout = None if timeout is None else real_number("timeout", timeout, positive=True)
        self.folder = None if folder is None else os.path.abspath(os.fsdecode(folder))
        self.base = os.path.abspath(os.fsdecode(base or "."))
        # With neither, a worker on another machine finds the program from its own directory.
        self._anchored = folder is not None or base is not None

    def _source(self, path: str) -> str:
        return os.path.join(self.base, path)

    def _place(self, path: str) -> str:
        """Where a file goes in a run's folder: as it lies below the base, or else at the top."""
        source = pathlib.Path(os.path.normpath(self._source(path)))
        inside = source.is_relative_to(self.base)
        return str(source.relative_to(self.base)) if inside else source.name

    def _own_files(self) -> dict[int, str]:
        """The paths of the program and its scripts, by their places in the command."""
        copied, found = [self._place(path) for path in self.templates + self.files], {}
        for at, word in enumerate(self.command):
            if not os.path.isfile(path := self._source(word)):
                continue
            if any(pathlib.Path(word).is_relative_to(place) for place in copied):
                continue
            if at == 0:
                if os.path.dirname(word) or (self._anchored and not shutil.which(word)):
                    found[at] = path
            elif _SCRIPTS.search(word) or _has_shebang(path):
                found[at] = path
        return found

    @property
    def fingerprint(self) -> dict[str, str]:
        """A digest of the command, the patterns, and each script, template and file, as of now."""
        told: dict[str, object] = {"the command": self.command}
        if self.outputs:
            told["the outputs"] = sorted((n, o.pattern, o.file) for n, o in self.outputs.items())
        paths = [*(self.command[at] for at in self._own_files()), *self.templates, *self.files]
        digests = {name: hashlib.sha256(ascii(each).encode()) for name, each in told.items()}
        digests |= {os.path.normpath(path): _digest(self._source(path)) for path in paths}
        return {name: digest.hexdigest()[:16] for name, digest in digests.items()}

    def check(self, names: Iterable[str], *, remote: bool = False) -> None:
        """Refuse, with a ValueError, what would fail every run.

        That is a mark that names no factor, a missing program, template or file, or a bad pattern.

        Parameters
        ----------
        names : list of str, or Space
            What a mark may name.
        remote : bool
            The runs are made on other machines, so the program need not be on this one.
        """
        names = list(names)
        self._check_files()
        if not remote:
            self._check_program(names)
        for word in self.command:
            for _, fault in faults(word, IN_ARGUMENTS, names):
                raise ValueError(f"in the program's arguments: {fault}")
        for path in self.templates:
            for line, fault in faults(self._template(path)[0], IN_TEMPLATES, names):
                raise ValueError(f"{path}, line {line}: {fault}")
        for name, output in self.outputs.items():
            try:
                re.compile(output.pattern or "")
            except re.error as error:
                raise ValueError(
                    f"the pattern of {name!r}, {output.pattern}, is no regular expression: {error}"
                ) from None
            file = os.path.normpath(output.file or STDOUT)
            if os.path.isabs(file) or file.split(os.sep)[0] == os.pardir:
                raise ValueError(
                    f"{name!r} is read from {file}, which every run would share; "
                    "name a file in the run's own folder"
                )

    def _check_files(self) -> None:
        reads_files = any(output.file for output in self.outputs.values())
        if self.folder is None and (self.templates or self.files or reads_files):
            raise ValueError("templates and files need a folder for each run; give folder='runs'")
        places = {STDOUT: "the log", STDERR: "the log"}
        for path in self.templates + self.files:
            source, is_template = self._source(path), path in self.templates
            if not (os.path.isfile if is_template else os.path.exists)(source):
                kind = "template" if is_template else "file"
                raise ValueError(f"the {kind} {path!r} is not found; there is no file {source}")
            if pathlib.Path(self.folder or "").resolve().is_relative_to(os.path.realpath(source)):
                raise ValueError(f"{path!r} holds the runs' own folder; name the files inside it")
            if (other := places.setdefault(self._place(path), path)) != path:
                raise ValueError(f"{path} and {other} would be one file in a run; rename one")

    def _check_program(self, names: list[str]) -> None:
        word = self.command[0]
        if has_marks(word, IN_ARGUMENTS, names):
            return
        if not shutil.which(self._source(word) if 0 in self._own_files() else word) and not (
            os.path.dirname(word) and shutil.which(self._source(word))
        ):
            raise ValueError(f"the program {word!r} is not found, or is not executable")

    def _template(self, path: str) -> tuple[str, str]:
        return decoded(pathlib.Path(self._source(path)).read_bytes())

    def _arguments(self, run: Mapping[str, Any]) -> list[str]:
        own = self._own_files() if self._anchored else {}
        words = [own.get(at) or filled(w, IN_ARGUMENTS, run) for at, w in enumerate(self.command)]
        if self.templates or any(has_marks(word, IN_ARGUMENTS, run) for word in self.command):
            return words
        return [*words, *(f"{name}={value}" for name, value in run.items() if not is_blank(value))]

    def _new_folder(self, name: str | None) -> str:
        """An empty folder for a run: of this name, or else of the first number that is free."""
        if self.folder is None:
            return tempfile.mkdtemp(prefix="quincunx-run-")
        os.makedirs(self.folder, exist_ok=True)
        taken = set() if name else set(os.listdir(self.folder))
        for count in itertools.count():
            if (each := name or f"{count:04}") in taken:
                continue
            path = os.path.join(self.folder, each)
            with suppress(FileExistsError):
                os.mkdir(path)
                break
            # An earlier try is moved, not emptied. Its logs are kept, and a program that is
            # still at work there, out of our reach on another machine, moves with it.
            if name and not os.path.lexists(aside := f"{path}.{count + 1}"):
                with suppress(FileNotFoundError):
                    os.rename(path, aside)
                    kill({identity(os.path.join(aside, STDOUT)): 0})  # its watcher was killed too
        return path

    def _furnish(self, folder: str, run: Mapping[str, Any]) -> None:
        for path in self.files + self.templates:
            source, target = self._source(path), pathlib.Path(folder, self._place(path))
            target.parent.mkdir(parents=True, exist_ok=True)
            if path in self.templates:
                text, encoding = self._template(path)
                try:
                    data = filled(text, IN_TEMPLATES, run).encode(encoding)
                except UnicodeEncodeError as error:
                    letters = error.object[error.start : error.end]
                    raise ProgramError(
                        f"{path} cannot hold {letters!r}; save it as UTF-8"
                    ) from None
                except ValueError as error:
                    raise ProgramError(f"{path}: {error}") from None
                target.unlink(missing_ok=True)
                target.write_bytes(data)
                shutil.copymode(source, target)
            elif os.path.isdir(source):
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                shutil.copy2(source, target)
        # A copied folder may hold the results of a run made by hand, which would pass for new.
        named = {self._place(path) for path in self.files + self.templates}
        for file in {os.path.normpath(o.file) for o in self.outputs.values() if o.file} - named:
            pathlib.Path(folder, file).unlink(missing_ok=True)

    def _execute(self, run: Mapping[str, Any], folder: str, order: Order) -> dict[str, Reading]:
        """Make a run. Any error names the log that best explains it."""
        out, errors = os.path.join(folder, STDOUT), os.path.join(folder, STDERR)
        timeout = min(filter(None, (self.timeout, order.timeout)), default=None)
        try:
            with open(out, "wb") as out_file, open(errors, "wb") as error_file:
                self._furnish(folder, run)
                start, words = self.folder and folder, self._arguments(run)
                status = run_process(words, start, out_file, error_file, timeout, order.owner)
                if not os.path.exists(out) or identity(out) != identity(out_file.fileno()):
                    raise ProgramError(
                        f"{out} was moved or removed during the run; if another study did "
                        "that, give each a folder of its own"
                    )
            if status:
                said = _last_words(errors) or _last_words(out)
                raise ProgramError(f"exit status {status}{_signal_name(status)}: {said}")
            return read_outputs(folder, self.outputs, run, order.one_line)
        except Exception as error:
            with suppress(OSError):
                error.log = errors if os.path.getsize(errors) else out  # type: ignore[attr-defined]
            raise

    def __call__(self, run: Mapping[str, Any], order: Order | None = None) -> dict[str, float]:
        """Make a run, and return its outputs. An error names its log, as the attribute `log`."""
        order = order or Order()
        folder = self._new_folder(None if order.number is None else f"{order.number:04}")
        readings, log = self._execute(run, folder, order), os.path.join(folder, STDOUT)
        result = _Result({n: r.value for n, r in readings.items() if r.value is not None})
        if wrong := [reading.fault for reading in readings.values() if reading.fault]:
            error = ProgramError("; ".join(dict.fromkeys(wrong)))
            error.outputs, error.log = result, log
            raise error
        if self.folder is None and not record_of(result).error:
            shutil.rmtree(folder, ignore_errors=True)
        else:
            result.log = log
        return result

    def trial(self, run: Mapping[str, Any]) -> str:
        """Make one run, in the folder "trial", and tell what happened.

        Parameters
        ----------
        run : dict
            A value for each factor.

        Returns
        -------
        str
            The folder, the command, and each output with the line that it was read from. If the
            run failed, the last line starts with "failed:" and says why.
        """
        self.check(run)
        folder = self._new_folder("trial")
        lines = [f"folder:  {folder}" if self.folder else f"logs:    {folder}"]
        try:
            lines.append(f"command: {shlex.join(self._arguments(run))}")
            readings = self._execute(run, folder, Order())
        except Exception as error:
            why = described(error)
        else:
            values = {n: r.value for n, r in readings.items() if r.value is not None}
            for name, value in values.items():
                unit = self.outputs.get(name, Output()).unit
                _, _, file, line, text = readings[name]
                shown = f"{name} = {value!r} {unit or ''}".rstrip()
                lines.append(f"{shown}  from {file}, line {line}: {text[:200]}")
            wrong = dict.fromkeys(r.fault for r in readings.values() if r.fault)
            why = "; ".join(wrong) or record_of(values).error or ""
        if why:
            for file in (STDOUT, STDERR):
                if end := _last_lines(os.path.join(folder, file), 10):
                    lines += [f"{file} ends:", *(f"    {line[:200]}" for line in end)]
            lines.append(f"failed: {why}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Program: {shlex.join(self.command)}>"


def _words(what: str, given: Any) -> tuple[str, ...]:
    if isinstance(given, str | bytes | os.PathLike) or not isinstance(given, Iterable):
        words = str(given).split() if what == "command" else [str(given)]
        raise TypeError(f"{what} must be a list, such as {words!r:.80}; got {given!r:.80}")
    return tuple(os.fsdecode(w) if isinstance(w, os.PathLike | bytes) else str(w) for w in given)


def _has_shebang(path: str) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        return file.read(2) == b"#!"
    return False


def _digest(path: str) -> Any:
    """The hash of a file, or of the names and the contents of all the files in a folder."""
    if not os.path.isdir(path):
        if not os.access(path, os.R_OK):  # one may be allowed to run a program, but not to read it
            return hashlib.sha256()
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256")
    digest = hashlib.sha256()
    for name in sorted(set(os.listdir(path)) - {"__pycache__"}):
        digest.update(os.fsencode(name) + _digest(os.path.join(path, name)).digest())
    return digest


def _last_lines(path: str, count: int) -> list[str]:
    with suppress(OSError):
        return text_of(path, 2**16).strip().splitlines()[-count:]
    return []


def _last_words(path: str) -> str:
    return "".join(_last_lines(path, 1)).strip()


def _signal_name(status: int) -> str:
    with suppress(ValueError):
        return f" ({signal.Signals(-status).name})"
    return ""
