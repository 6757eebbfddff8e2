"""Read a run's outputs from what its program printed, or from its files."""

from __future__ import annotations

import json
import math
import os
import re
from collections import deque
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any, NamedTuple

from .marks import decoded
from .record import ProgramError

STDOUT, STDERR = "stdout.log", "stderr.log"
_SEARCHED = 64 * 2**20  # bytes read from the end of a file; a log can be larger than memory
_LINE_LIMIT = 16 * 2**20  # characters of a result line


@dataclass(frozen=True)
class Output:
    r"""Where a `Program` finds one output.

    Parameters
    ----------
    pattern : str, optional
        A regular expression, whose first group is the number. Its last match counts, and ^ and $
        match at each line. By default the output is found by its name, as in ``gain = 3.2``.
    file : str, optional
        The file to search, in the run's folder. By default, what the program prints.
    unit : str, optional
        For reports.

    Examples
    --------
    >>> qx.Output(r"gain\s*=\s*(\S+)", file="amp.out", unit="dB").unit
    'dB'
    """

    pattern: str | None = None
    _: KW_ONLY
    file: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.file, os.PathLike):
            object.__setattr__(self, "file", os.fspath(self.file))
        for name, value in vars(self).items():
            if not isinstance(value, str | None):
                raise TypeError(f"an output's {name} must be text, not {value!r:.80}")


class Reading(NamedTuple):
    """An output's value and the line that held it; or, with no value, what is wrong."""

    value: float | None
    fault: str = ""
    file: str = ""
    line: int = 0
    text: str = ""


def number(given: Any) -> float | None:
    """A number as Python, C or Fortran writes it; None for anything else."""
    if isinstance(given, str):
        given = re.sub(r"(?<=[\d.])[dDqQ]", "e", given.strip().replace("\u2212", "-"))
        # Fortran drops the letter to make room for an exponent of three digits: 1.0-103.
        given = re.sub(r"^([-+]?\d*\.\d*)([-+]\d{3})$", r"\1e\2", given)
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return None


def text_of(path: str, limit: int = _SEARCHED) -> str:
    """The end of a file, with plain line ends."""
    with open(path, "rb") as file:
        if (size := os.fstat(file.fileno()).st_size) > limit:
            file.seek(size - limit)
            text = file.read().decode("utf-8", "replace")
        else:
            text = decoded(file.read())[0]
    return text.removeprefix("\ufeff").replace("\r\n", "\n")


def _shown(text: str) -> str:
    return repr(text[:80]) + "..." * (len(text) > 80)


def _reading(name: str, given: Any, *where: Any) -> Reading:
    value = math.nan if given is None else number(given)
    fault = f"{name} is {_shown(str(given))}, not a number" if value is None else ""
    return Reading(value, fault, *where)


def _lines_upward(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, from the last that is not blank."""
    end = len(text.rstrip())
    for at in range(text.count("\n", 0, end) + 1, 0, -1):
        start = text.rfind("\n", 0, end)
        yield at, text[start + 1 : end].strip()
        end = start


def _pairs(line: str) -> tuple[dict[str, str], list[str]]:
    """A line's name=value pairs, and its other words."""
    # In "a= b=2", a has no value.
    joined = re.sub(r" ?=(?: (?![^\s=;,]+ ?=))?", "=", " ".join(line.split()))
    words = [word for word in re.split(r"[\s;]+|,(?!\d)\s*", joined) if word]
    pairs = [word.split("=") for word in words if word.count("=") == 1]
    return dict(pairs), [w for w in words if w.count("=") != 1]


def _closing_result(
    text: str, file: str, factors: Container[str], one_line: bool
) -> dict[str, Reading]:
    """The result that ends a text: a number, a JSON object, or lines of name=number pairs."""
    lines = _lines_upward(text)
    at, line = next(lines)
    if len(line) > _LINE_LIMIT:
        raise ProgramError(
            f"its last line is longer than the limit of {_LINE_LIMIT // 2**20} MB; "
            "print the result on a line of its own, with fewer outputs"
        )
    if line.endswith("}"):
        with suppress(ValueError, RecursionError):
            given = json.loads(line if line[0] == "{" else text[text.rfind("\n{") + 1 :])
            if isinstance(given, dict):
                return {name: _reading(name, v, file, at, line) for name, v in given.items()}
    if (value := number(line)) is not None:
        return {"y": Reading(value, "", file, at, line)}
    pairs, stray = _pairs(line)
    if len(pairs) < max(1, len(stray)):  # a sentence, such as "stopped early at t=3"
        raise ProgramError(
            f"its last line, {_shown(line)}, is not a number, name=number pairs, or a JSON object"
        )
    found = [{name: _reading(name, given, file, at, line) for name, given in pairs.items()}]
    if stray:
        name, fault = next(iter(pairs)), f"{_shown(stray[0])} is not name=number"
        found[0][name] = found[0][name]._replace(fault=fault)
    seen = dict.fromkeys(pairs, 0)
    for at, line in () if one_line else lines:
        pairs, stray = _pairs(line)
        if again := seen.keys() & pairs.keys():
            # Lines that repeat a name are a solver's progress, and only the very last is a result.
            del found[max(1, min(seen[name] for name in again)) :]
        if again or stray or not pairs:
            break
        seen |= dict.fromkeys(pairs, len(found))
        # Programs echo their settings, so text and factors up here are not outputs.
        above = {name: _reading(name, given, file, at, line) for name, given in pairs.items()}
        found.append({n: r for n, r in above.items() if not r.fault and n not in factors})
    return {name: each for part in reversed(found) for name, each in part.items()}


def _last_match(name: str, pattern: str, text: str, file: str) -> Reading | None:
    for match in deque(re.finditer(pattern, text, re.MULTILINE), maxlen=1):
        group = next((at for at, g in enumerate(match.groups(), 1) if g is not None), 0)
        start = match.start(group)
        line = text[text.rfind("\n", 0, start) + 1 :].partition("\n")[0].strip()
        given = match[group].strip().rstrip(",;")
        return _reading(name, given, file, text.count("\n", 0, start) + 1, line)
    return None


def read_outputs(
    folder: str, outputs: Mapping[str, Output], factors: Container[str], one_line: bool = False
) -> dict[str, Reading]:
    """Read these outputs from a run's folder; or, if none is named, those that end the log."""
    text: Callable[[str], str] = cache(lambda file: text_of(os.path.join(folder, file)))
    if not outputs:
        return _closing_result(text(STDOUT), STDOUT, factors, one_line)

    @cache
    def closing(file: str) -> dict[str, Reading]:
        try:
            return _closing_result(text(file), file, (), False)
        except ProgramError:
            return {}

    def read(name: str, output: Output) -> Reading:
        by_name = rf"(?<![\w.-])\"?{re.escape(name)}\"?[ \t]*[=:][ \t]*([^\s;}}]+)"
        for file in (STDOUT, STDERR) if output.file is None else (output.file,):
            try:
                found = _last_match(name, output.pattern or by_name, text(file), file)
            except OSError as error:
                return Reading(None, f"{file} cannot be read ({error.strerror})")
            if output.pattern is None:
                if name in (result := closing(file)):
                    # Other words on its line do not matter, since the user has named it.
                    found = result[name]
                    found = found if found.value is None else found._replace(fault="")
                elif not found and len(outputs) == 1 and list(result) == ["y"]:
                    found = result["y"] if number(result["y"].text) is not None else None
            if found:
                return found
        sought = f"'{name} ='" if output.pattern is None else f"the pattern of {name}"
        return Reading(None, f"nothing in {output.file or 'what it printed'} matches {sought}")

    return {name: read(name, output) for name, output in outputs.items()}
