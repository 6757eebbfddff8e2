from typing import Any

def start_products(
    context: Any,
    kernels: dict[int, object],
    run_terms: list[tuple[float, dict[int, object]]],
    power: float,
    weight: float,
    constant: float,
    root: float,
) -> object: ...
