"""The emulator: an average of Gaussian processes, which needs no options.

docs/emulator.md explains the method. To read the code, start at `_model`, and go on to
`_choice` (which members are fitted), `_member` (one process) and `_kernels`.
"""

from collections.abc import Callable
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish

from ._model import Emulator

__all__ = ["Emulator"]
publish(__name__)


@qx.hookimpl
def quincunx_surrogates() -> dict[str, Callable[..., Any]]:
    return {"emulator": Emulator}
