"""A simulator that kills its process. Worker processes import it from here."""

import os
import time
from dataclasses import dataclass


@dataclass
class Crashing:
    """Gives x1, but dies at the `fatal` values. Each start is logged."""

    log: os.PathLike
    fatal: tuple
    bystander: float | None = None  # in flight at the first death

    def started(self):
        with open(self.log) as file:
            return [float(line) for line in file]

    def __call__(self, run):
        x = run["x1"]
        with open(self.log, "a") as file:
            file.write(f"{x}\n")
        if x in self.fatal:
            while self.bystander is not None and self.bystander not in self.started():
                time.sleep(0.01)
            os._exit(1)
        if x == self.bystander and self.started().count(x) == 1:
            time.sleep(60)
        return x
