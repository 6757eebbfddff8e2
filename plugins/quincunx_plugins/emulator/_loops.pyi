from quincunx.toolkit import Floats

def correlations(shape: int, shares: Floats, a: Floats, b: Floats | None) -> Floats: ...
def slope_sums(
    shape: int,
    shares: Floats,
    a: Floats,
    b: Floats,
    bends: Floats,
    matrix: Floats,
    weights: Floats,
    pairs: Floats | None,
) -> Floats: ...
def radial(shape: int, rate: bool, a: Floats, b: Floats | None) -> Floats: ...
