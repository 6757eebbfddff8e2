from .._parts.context import Context

CACHE_BYTES: int

def start_products(
    context: Context,
    kernels: dict[int, object],
    run_terms: list[tuple[float, dict[int, object]]],
    power: float,
    weight: float,
    constant: float,
    root: float,
) -> object: ...

start_sums = start_products
