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
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
print(f"Python {platform.python_version()} on {platform.machine()}, with {quincunx.__path__[0]}")
for name in sys.argv[1:] or names:
    module = importlib.import_module(f"{__package__}.{name}")
    print(f"\n{name}: {module.__doc__}")
    module.run()
print(f"\n{len(misses)} targets missed" + "".join(f"\n  {label}" for label in misses))
sys.exit(bool(misses))
