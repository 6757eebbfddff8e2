"""Print every paper's figures beside ours, from the full number of replicates."""

import importlib
import sys
from pathlib import Path

missed = 0
for path in sorted(Path(__file__).parent.glob("test_*.py")):
    if sys.argv[1:] and not any(name in path.stem for name in sys.argv[1:]):
        continue
    module = importlib.import_module(f"papers.{path.stem}")
    print(f"\n{module.__doc__}\n  {'':58} {'paper':>9} {'ours':>10}")
    for figure in module.figures():
        print(figure, flush=True)
        missed += not figure.holds
sys.exit(f"\n{missed} figures are outside their bounds" if missed else 0)
