import importlib
import pkgutil
import platform
import sys
from pathlib import Path

from .harness import misses

modules = pkgutil.iter_modules([str(Path(__file__).parent)])
names = [module.name for module in modules if module.name not in ("__main__", "harness")]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
print(f"Python {platform.python_version()} on {platform.machine()}")
for name in sys.argv[1:] or names:
    module = importlib.import_module(f"{__package__}.{name}")
    print(f"\n{name}: {module.__doc__}")
    module.run()
print(f"\n{len(misses)} targets missed" + "".join(f"\n  {label}" for label in misses))
sys.exit(bool(misses))
