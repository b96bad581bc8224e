"""A digest of everything that Numba builds into a function's machine code.

Numba freezes the globals that a function reads and links in the functions that it calls, from
whichever file they come. The digest follows the same names through the loaded objects, so it
ignores remarks, line numbers and whatever else those files hold.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
"""Packages whose members count by name alone. The caller adds their versions."""


def fingerprint(root: object, options: Mapping[Any, object]) -> bytes:
    """The digest of `root` and all that it uses. `options` holds how functions are compiled."""
    words = _Walk(options).describe(root, ())
    return hashlib.sha256("\0".join(words).encode()).digest()


class _Walk:
    def __init__(self, options: Mapping[Any, object]) -> None:
        self._options = options
        self._seen: set[object] = set()

    def describe(self, item: Any, names: tuple[str, ...]) -> Iterator[str]:
        """Words that change when `item` does. Of a module, only the attributes `names` count."""
        if isinstance(item, ModuleType):
            yield item.__name__
            if self._should_enter(item.__name__, (item, names)):
                yield from self._members(vars(item), names)
        elif isinstance(item, FunctionType):
            yield f"{item.__module__}.{item.__qualname__}"
            if self._should_enter(item.__module__, item):
                yield from self._function(item)
        elif isinstance(item, CodeType):
            yield repr((item.co_code, item.co_names, item.co_varnames, item.co_argcount))
            yield repr(item.co_exceptiontable)
            yield from self.describe(item.co_consts, ())
        elif isinstance(item, type):
            yield f"{item.__module__}.{item.__qualname__}"
            yield repr(list(item) if issubclass(item, Enum) else getattr(item, "_fields", ()))
            yield repr(getattr(item, "_field_defaults", None))
        elif isinstance(item, tuple):
            yield repr((len(item), getattr(item, "_fields", ())))
            for part in item:
                yield from self.describe(part, names)
        elif isinstance(item, np.ndarray):
            yield repr((item.dtype, item.shape, item.tobytes()))
        elif isinstance(item, set | frozenset):  # Their order differs between processes.
            yield repr(sorted(map(repr, item)))
        elif isinstance(item, dict):
            yield from self.describe(tuple(item.items()), names)
        else:
            yield repr(item)

    def _should_enter(self, module: str, key: object) -> bool:
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new and module.partition(".")[0] not in _LIBRARIES

    def _function(self, function: FunctionType) -> Iterator[str]:
        names = tuple(dict.fromkeys(_names(function.__code__)))
        enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
        parts = function.__code__, function.__defaults__, function.__kwdefaults__, enclosed
        yield from self.describe((*parts, self._options.get(function)), names)
        yield from self._members(function.__globals__, names)

    def _members(self, space: Mapping[str, Any], names: tuple[str, ...]) -> Iterator[str]:
        for name in names:
            if name in space:
                yield name
                yield from self.describe(space[name], names)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code, or a function inside it, mentions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
