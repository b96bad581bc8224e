"""polydc finds proven global minima of g(x) - h(x), where g and h are convex.

The public names load on first use, so that the command starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__

if TYPE_CHECKING:
    from ._api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name.startswith("_") and name != "__all__":
        raise AttributeError(f"module 'polydc' has no attribute {name!r}")
    api = import_module("._api", __name__)
    if name != "__all__" and name not in api.__all__:
        raise AttributeError(f"module 'polydc' has no attribute {name!r}")
    globals()[name] = getattr(api, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*import_module("._api", __name__).__all__, "__version__"})
