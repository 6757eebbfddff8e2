"""Give public classes the name of a public module."""

from __future__ import annotations

import contextlib
import sys


def publish(module: str) -> None:
    """Make each class in a module's ``__all__`` give that module as its ``__module__``.

    Pickles, tracebacks and help then name a path that will not move. A class that already
    names a public module is left as it is.

    Parameters
    ----------
    module : str
        Its name: call ``publish(__name__)`` at the end of a package's ``__init__``.

    Examples
    --------
    >>> qx.Design.__module__
    'quincunx'
    """
    public = sys.modules[module]
    for value in (getattr(public, name) for name in public.__all__):
        if isinstance(value, type) and "._" in (private := value.__module__):
            # doctest passes over a method whose module is not that of its class.
            members = (getattr(each, "__func__", each) for each in vars(value).values())
            for each in [*members, value]:
                if getattr(each, "__module__", None) == private:
                    with contextlib.suppress(AttributeError):
                        each.__module__ = module
