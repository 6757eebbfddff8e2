"""A user's program, written against release 0.1."""

import concurrent.futures

import numpy as np
from scipy import stats

import quincunx as qx
from quincunx_plugins import basics, ccd, correlation, cslhd, gslhd, kriging, maxpro
from quincunx_plugins.target_region import TargetRegion, find_target_region

quick = {"moves": 300, "rng": 0}
space = qx.Space(
    {
        "rake": qx.Continuous(3.5, 6.5),
        "load": qx.Continuous(1, 9, distribution=stats.norm(5, 2)),
        "flutes": qx.Discrete([2, 3, 4]),
        "wear": qx.Ordinal({"poor": 1, "good": 5}),
        "path": qx.Nominal(["in", "air"]),
    }
)
design = qx.generate("maxpro", space, n=24, **quick)
assert design.shape == (24, 5)
assert qx.from_columns(space, design.to_frame()).unit.shape == (24, 5)
assert (qx.augment(design, 4, **quick).unit[:24] == design.unit).all()
qx.write_design(design, "runs.csv", {"y": design["rake"]})
assert qx.read_design("runs.csv", space)["rake"].tolist() == design["rake"].tolist()
assert list(qx.read_results("runs.csv", space)[1]) == ["y"]

start = qx.generate("slhd", 3, n=12, slices=3, rng=0)
assert [len(batch) for batch in start.batches()] == [4, 4, 4]
for criterion in (
    basics.Maximin(k=20),
    qx.Sliced("cd2"),
    qx.Weighted([(1, maxpro.MaxPro()), (2, correlation.Correlation())]),
    qx.PairProduct(lambda a, b: 1 / ((a - b) ** 2 + 0.01)),
    qx.PairSum(lambda a, b: (a - b) ** 2, power=-7.5, root=15),
    lambda unit: np.abs(np.diff(unit, axis=0)).sum(),
):
    for optimizer in (qx.Anneal(), "threshold", ccd.Switch(), "switch", "ccd:switch"):
        result = qx.optimize(start, criterion, optimizer, restarts=2, workers=2, **quick)
        assert result.value < qx.score(start, criterion)
        assert result.design.structure == start.structure
jittered = qx.generate("slhd", 3, n=12, slices=3, jitter=True, rng=0)
assert isinstance(gslhd.estimate_means(jittered, jittered["x1"]), gslhd.Means)
assert cslhd.cluster_distance(qx.generate("ocslhd", 2, 12, slices=3, **quick)) > 0
assert len(maxpro.refine(qx.generate("lhd", 2, 8, rng=0))) == 8

corner = qx.Region(lambda points: points[:, 0] > points[:, 1]) & qx.Polytope([[1, 1]], [1.5])
inside = qx.generate("uniform", 2, 6, domain=corner, candidates=80, **quick)
assert (inside["x1"] > inside["x2"]).all()
assert np.allclose(np.asarray(qx.candidates(3, qx.Mixture(), count=20, rng=0)).sum(axis=1), 1)
by_index = qx.Region(lambda points: points[:, 0] == 1, factors=["path"])
assert set(qx.candidates(space, by_index, count=20, rng=0)["path"]) == {"air"}

with concurrent.futures.ThreadPoolExecutor(2) as pool:
    results = qx.evaluate(lambda run: run["rake"] + (run["path"] == "in"), design, pool, "journal")
assert not results.errors
model = qx.registry.surrogates["kriging"](cross="exchangeable").fit(design, results)
assert isinstance(model, kriging.Kriging)
mean, error = model.predict(design, return_std=True)
assert np.allclose(mean, results["y"], atol=0.02)
assert model.cross_correlations_["path"]["in"]["air"] > 0
assert set(model.length_scales_) == {"rake", "load", "flutes", "wear"}
assert isinstance(qx.registry.types["matern52"](), kriging.Kernel)
assert isinstance(qx.registry.types["unrestricted"](), kriging.CrossCorrelation)
assert qx.registry.types["target-region"] is TargetRegion
assert callable(qx.registry.types["straddle"]())

search = find_target_region(
    lambda run: run["x1"] + run["x2"], 2, {"y": (None, 1)}, budget=10, initial=8, grid=9, rng=0
)
assert search.contains([[0.1, 0.2], [0.9, 0.8]]).tolist() == [True, False]
assert set(search.models["y"].length_scales_) == {"x1", "x2"}
assert search.models["y"].loo_residuals_.shape == search.models["y"].loo_errors_.shape == (10,)
qx.save(search, "search.qx")
assert qx.load("search.qx").runs == search.runs

for figure in (
    qx.plot.pairs(inside),
    qx.plot.distances({"start": start}),
    qx.plot.trace(result),
    qx.plot.leave_one_out(model, design, results["y"]),
    qx.plot.cross_correlations(model),
    qx.plot.target_region(search),
):
    assert figure.axes
