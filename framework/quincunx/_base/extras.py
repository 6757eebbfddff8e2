"""Optional dependencies, imported where they are needed."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module that comes with one of Quincunx's extras, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != module.partition(".")[0]:
            raise
        raise ImportError(
            f"this needs {module.partition('.')[0]}, from the extra {extra!r}; "
            f'in a clone of Quincunx, run: pip install ".[{extra}]"'
        ) from None
