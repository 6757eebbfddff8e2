"""Run benchmarks by name. `name=argument` passes the argument, as text, to that one's `run`."""

import importlib
import pkgutil
import platform
import sys
from pathlib import Path

import quincunx

from .harness import misses

SUPPORT = ("__main__", "harness", "peers", "picture")
modules = pkgutil.iter_modules([str(Path(__file__).parent)])
names = [module.name for module in modules if module.name not in SUPPORT]
wanted = [word.split("=", 1) for word in sys.argv[1:] or names]
if unknown := {name for name, *_ in wanted} - set(names):
    sys.exit(f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
print(f"Python {platform.python_version()} on {platform.machine()}, with {quincunx.__path__[0]}")
for name, *argument in wanted:
    module = importlib.import_module(f"{__package__}.{name}")
    print(f"\n{name}: {module.__doc__}")
    module.run(*argument)
print(f"\n{len(misses)} targets missed" + "".join(f"\n  {label}" for label in misses))
sys.exit(bool(misses))
