"""Many problems, one durable line of results for each.

`run` solves or resumes a batch, and `read` gives back its results. Calling this module, as in
`polydc.batch(paths, out=...)`, calls `run`.
"""

from __future__ import annotations

import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

import lazy_loader

if TYPE_CHECKING:
    from .results import read as read
    from .runner import run as run
    from .summary import Summary as Summary

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"results": ["read"], "runner": ["run"], "summary": ["Summary"]}
)


class _CallableModule(ModuleType):
    def __call__(self, *arguments: Any, **options: Any) -> Summary:
        return self.run(*arguments, **options)


sys.modules[__name__].__class__ = _CallableModule
