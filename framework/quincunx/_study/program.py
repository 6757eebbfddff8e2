"""An outside program as a simulator."""

from __future__ import annotations

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_LINE_LIMIT = 16 * 2**20  # bytes of a result line
_BLOCK = 2**16  # bytes read at a time
_running: set[subprocess.Popen[bytes]] = set()


class ProgramError(Exception):
    """The program gave no result."""


@dataclass(frozen=True)
class Program:
    """Runs a command once for each run. No shell is involved, so values stay plain arguments."""

    command: tuple[str, ...]
    timeout: float | None
    _has_own_process = True  # so `evaluate` never blames a run for the study's death

    def arguments(self, run: dict[str, Any]) -> list[str]:
        """Each {factor} becomes its value; with no such mark, factor=value words are added."""
        if not any(name in run for word in self.command for name in PLACEHOLDER.findall(word)):
            return [*self.command, *(f"{name}={value}" for name, value in run.items())]
        return [PLACEHOLDER.sub(lambda m: str(run.get(m[1], m[0])), word) for word in self.command]

    def __call__(self, run: dict[str, Any]) -> Any:
        # Files, since a simulator's log can be larger than memory.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            process = subprocess.Popen(
                self.arguments(run),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                start_new_session=True,  # so that its own children can be stopped with it
            )
            _running.add(process)
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                raise TimeoutError(f"no result in {self.timeout:g} s") from None
            finally:
                _stop(process)
            if status:
                said = _last_line(errors) or _last_line(out)
                raise ProgramError(f"exit status {status}: {_last_words(said)}")
            line = _last_line(out)
            if len(line) > _LINE_LIMIT:
                raise ProgramError(
                    f"its last line is longer than the limit of {_LINE_LIMIT // 2**20} MB; "
                    "print the result on a line of its own, with fewer outputs"
                )
            return _outputs(_text(line))


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        with suppress(ProcessLookupError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    _running.discard(process)


def stop_all() -> None:
    """Stop every program that is still running."""
    for process in list(_running):
        _stop(process)


def _last_line(file: IO[bytes]) -> bytes:
    """The last line that is not blank. Of one past the limit, its end, still past the limit."""
    start, line = file.seek(0, os.SEEK_END), b""
    while start and len(line) <= _LINE_LIMIT:
        size = min(start, max(_BLOCK, len(line)))
        start = file.seek(start - size)
        _, newline, line = (file.read(size) + line).rstrip().rpartition(b"\n")
        if newline:
            break
    return line


def _text(line: bytes) -> str:
    return line.decode("utf-8-sig", "replace").strip()


def _last_words(line: bytes) -> str:
    return _text(line) if len(line) <= _LINE_LIMIT else f"...{_text(line[-80:])}"


def _outputs(line: str) -> Any:
    def number(text: str) -> float:
        return float(re.sub(r"(?<=[\d.])[dD]", "e", text))  # Fortran writes 1.5D+03

    with suppress(ValueError):
        if line.startswith("{"):
            return {name: float("nan") if v is None else v for name, v in json.loads(line).items()}
        if "=" not in line:
            return number(line)
        words = re.split(r"[\s;]+|,(?!\d)\s*", re.sub(" ?= ?", "=", " ".join(line.split())))
        return {name: number(text) for name, text in (word.split("=") for word in words if word)}
    shown = repr(line[:80]) + "..." * (len(line) > 80)
    raise ProgramError(
        f"its last line, {shown}, is not a number, name=number pairs, or a JSON object"
    )
