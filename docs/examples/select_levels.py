"""From a clustered design to predictions, borrowing only from the levels that help.

The simulator is a stand-in: two coatings ripple in opposite phase, and two are smooth.
"""

import numpy as np

import quincunx as qx
from quincunx_plugins.kriging import Kriging
from quincunx_plugins.selection import SelectiveKriging

space = qx.Space(
    {
        "speed": qx.Continuous(100, 300),
        "feed": qx.Continuous(0.1, 0.5),
        "coating": qx.Nominal(["TiN", "TiCN", "AlTiN", "none"]),
    }
)


def simulate(run):
    load = (run["speed"] - 100) / 200 + (run["feed"] - 0.1) / 0.4
    ripple, bowl = np.cos(7 * load), (load - 1) ** 2
    wear = {"TiN": 5 + ripple, "TiCN": 4 - 2 * ripple, "AlTiN": 2 + 3 * bowl, "none": 9 + 8 * bowl}
    return wear[run["coating"]]


design = qx.generate("ocslhd", space, n=72, rng=0)
wear = [simulate(run) for run in design.runs()]

selective = SelectiveKriging().fit(design, wear)
print(selective.explain())

fresh = qx.generate("lhd", space, n=400, jitter=True, rng=1)
truth = np.array([simulate(run) for run in fresh.runs()])
models = {
    "each coating alone": Kriging(cross="independent").fit(design, wear),
    "all coatings": Kriging(cross="unrestricted").fit(design, wear),
    "selected coatings": selective,
}
print("\nroot mean square error on 400 fresh runs")
for name, model in models.items():
    print(f"  {name:20} {np.sqrt(np.mean((model.predict(fresh) - truth) ** 2)):.3f}")
