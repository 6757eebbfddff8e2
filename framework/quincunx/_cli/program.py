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
_TAIL = 2**16  # bytes of a program's output that are looked at
_running: set[subprocess.Popen[bytes]] = set()


class ProgramError(Exception):
    """The program gave no result."""


@dataclass(frozen=True)
class Program:
    """Runs a command once for each run. No shell is involved, so values stay plain arguments."""

    command: tuple[str, ...]
    timeout: float | None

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
                raise ProgramError(f"exit status {status}: {_last_line(errors) or _last_line(out)}")
            return _outputs(_last_line(out))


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


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
    return file.read().decode("utf-8-sig", "replace").strip().rpartition("\n")[2].strip()


def _outputs(line: str) -> Any:
    def number(text: str) -> float:
        return float(re.sub(r"(?<=[\d.])[dD]", "e", text))  # Fortran writes 1.5D+03

    with suppress(ValueError):
        if line.startswith("{"):
            return {name: float("nan") if v is None else v for name, v in json.loads(line).items()}
        if "=" not in line:
            return number(line)
        words = re.split(r"[\s;]+|,(?!\d)\s*", re.sub(r"\s*=\s*", "=", line))
        return {name: number(text) for name, text in (word.split("=") for word in words if word)}
    raise ProgramError(
        f"its last line, {line[:80]!r}, is not a number, name=number pairs, or a JSON object"
    )
