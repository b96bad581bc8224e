"""Machine code on disk, in the folder that Numba would choose.

Numba's own cache watches only the kernel's file, and trusts what it reads. Here each kernel has one
file for each processor and signature. It starts with a digest of the kernel's fingerprint and of
the rest of the file, so an outdated file and a damaged one are both misses, and get overwritten.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from .fingerprint import fingerprint

_DIGEST_SIZE = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """One kernel's cache. Raises `RuntimeError` if there is no folder that it may write to."""

    def __init__(self, function: Callable[..., Any], digest: bytes, processor: object) -> None:
        self._format: Any = caching.CompileResultCacheImpl(function)
        self._name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        self._digest, self._processor = digest, processor

    def holds(self, signature: Any) -> bool:
        return self._read(signature) is not None

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Wait until no other process compiles for this folder, so that a batch does so once."""
        with ExitStack() as stack:
            with suppress(ImportError, OSError):  # Without locks, each process compiles.
                import fcntl

                folder = os.open(self._format.locator.get_cache_path(), os.O_RDONLY)
                stack.callback(os.close, folder)
                fcntl.flock(folder, fcntl.LOCK_EX)
            yield

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (payload := self._read(sig)) is None:
            return None
        try:
            # Numba's own cache sets up the whole compiler first, which takes half a second.
            rtsys.initialize(target_context)
            return self._format.rebuild(target_context, pickle.loads(payload))
        except Exception:  # Whatever keeps the entry from loading, compiling mends it.
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not self._format.check_cachable(cres):
            return
        payload, path = serialize.dumps(self._format.reduce(cres)), self._path(sig)
        draft = path.with_suffix(f".{os.urandom(6).hex()}.part")
        with suppress(OSError):  # The next process compiles again, which loses only time.
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._seal(sig, payload) + payload)
                os.replace(draft, path)
            finally:
                draft.unlink(missing_ok=True)

    def _read(self, signature: Any) -> bytes | None:
        try:
            data = self._path(signature).read_bytes()
        except OSError:
            return None
        seal, payload = data[:_DIGEST_SIZE], data[_DIGEST_SIZE:]
        return payload if seal == self._seal(signature, payload) else None

    def _path(self, signature: Any) -> Path:
        variant = sys.implementation.cache_tag, self._processor, tuple(map(str, signature))
        name = f"{self._name}-{fingerprint(variant, {}).hex()[:16]}.nbc"
        return Path(self._format.locator.get_cache_path(), name)

    def _seal(self, signature: Any, payload: bytes) -> bytes:
        config: Any = numba.config
        compiler = numba.__version__, np.__version__, config.OPT, config.BOUNDSCHECK
        context = fingerprint((compiler, self._processor, tuple(_layouts(signature))), {})
        return hashlib.sha256(self._digest + context + payload).digest()


def _layouts(types: Iterable[Any]) -> Iterator[object]:
    """Each type's name and class. The name of a named tuple leaves out the order of its fields."""
    for one in types:
        yield str(one), getattr(one, "instance_class", None)
        if isinstance(one, numba.types.BaseTuple):
            yield from _layouts(cast(Any, one).types)
