"""Keep the pickles of release 0.1 loading: they name each class by the module it was in."""

from __future__ import annotations

import importlib
import sys
import types

# Each old module that held a class or function which a pickle may name, and where it is now.
MOVED = {
    "_augment": "_search.augment",
    "_blend": "_builtin.combined",
    "_candidates": "_sampling.candidates",
    "_columns": "_sampling.latin",
    "_cooling": "_builtin.cooling",
    "_design": "_data.design",
    "_domains": "_data.domains",
    "_evaluate": "_study.evaluate",
    "_extension": "_sampling.added_runs",
    "_factors": "_data.factors",
    "_generate": "_search.generate",
    "_in_domain": "_sampling.in_domain",
    "_optimize": "_search.optimize",
    "_pairs": "_builtin.pair_criteria",
    "_parts": "_parts.lookup",
    "_protocols": "_data.move",
    "_score": "_search.score",
    "_space": "_data.space",
    "_structure": "_data.structure",
    "_swap": "_builtin.swap",
}


def keep_old_paths() -> None:
    """Give each old module's name a stand-in that holds its classes and functions."""
    for old, home in MOVED.items():
        # `_parts` is now a package, which takes the class itself.
        stand_in = sys.modules.setdefault(f"quincunx.{old}", types.ModuleType(f"quincunx.{old}"))
        names = vars(importlib.import_module(f"quincunx.{home}"))
        vars(stand_in).update({k: v for k, v in names.items() if callable(v)})
