"""The program of a worker process: jobs come on standard input, and replies leave as lines."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from ..errors import AccuracyError, InputWarning, LimitError, PolydcError
from ..result import Status
from .kinds import KINDS, Solver, failure
from .summary import ERROR

MARK = b"polydc:"
"""The start of a reply, which tells it from whatever the interpreter printed while it started."""

STARTED, COMPILING, DONE = b"started", b"compiling", b"done"

_IDLE_SECONDS = 5.0  # A Dask worker outlives the batch, and must not keep this process for ever.
_INTERPRETED_SECONDS = 0.3  # A short batch of small jobs ends before Numba would have loaded.
_PR_SET_PDEATHSIG = 1


def serve() -> None:
    """Solve jobs until none comes for a while, or until the parent is gone."""
    from .._jit import postponed

    channel = open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def reply(word: bytes, text: bytes = b"") -> None:
        channel.write(b"\n%b%b %b\n" % (MARK, word, text))
        channel.flush()

    _yield_to_parent()
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    watching = False
    pauses: list[float] = []
    with suppress(Empty, BrokenPipeError), ExitStack() as interpreting:
        interpreting.enter_context(postponed(_INTERPRETED_SECONDS))
        while True:
            job = json.loads(requests.get(timeout=_IDLE_SECONDS))
            solver = KINDS[job["kind"]].load()
            limit = job["options"].get("time_limit")
            if limit is not None and not watching:
                watching = True
                interpreting.close()
                _watch_compiler(reply, pauses)
            while True:
                pauses.clear()
                reply(STARTED)
                document = _document(solver, **job)
                # A job that lost much of its time to preparing kernels gets a fair second run.
                if not (limit and sum(pauses) > 0.05 * limit and document["status"] == "stopped"):
                    break
            reply(DONE, json.dumps(document, allow_nan=False).encode())
    os._exit(0)


def _document(
    solver: Solver, path: str, kind: str, options: dict[str, Any], wants_proof: bool
) -> dict[str, Any]:
    """The matching command's JSON document, or one that says why there is none.

    Its `proof` is the text itself, since only the driver can reach the folder for it.
    """
    texts: list[str] = []
    if wants_proof:
        from ..proofs.request import Request

        options = options | {"proof": Request("", is_optional=True, store=texts.append)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            document = solver(path, **options)
        except LimitError as error:
            document = failure(kind, Status.STOPPED, str(error))
        except MemoryError:
            document = failure(kind, Status.STOPPED, "the machine's memory ran out")
        except AccuracyError as error:
            document = failure(kind, Status.INACCURATE, str(error))
        except PolydcError as error:
            document = failure(kind, ERROR, str(error))
        except Exception as error:
            document = failure(kind, ERROR, f"a fault in polydc: {type(error).__name__}: {error}")
    if texts:
        document["proof"] = texts[0]
    if caught:
        document["warnings"] = list(dict.fromkeys(str(warning.message) for warning in caught))
    return document


def _watch_compiler(reply: Callable[[bytes], None], pauses: list[float]) -> None:
    """While Numba compiles or loads a kernel, hold the parent's clock, and note for how long."""
    from numba.core import event

    starts: list[float] = []

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if not starts:
                reply(COMPILING)
            starts.append(monotonic())

        def on_end(self, _: Any) -> None:
            start = starts.pop()
            if not starts:
                pauses.append(monotonic() - start)
                reply(STARTED)

    event.register("numba:compiler_lock", Listener())


def _listen(requests: SimpleQueue[bytes]) -> None:
    with open(0, "rb", closefd=False) as lines:
        for line in lines:
            requests.put(line)
    os._exit(0)


def _yield_to_parent() -> None:
    """On Linux, die with the parent even inside native code, and before it if memory runs out."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with suppress(OSError), open("/proc/self/oom_score_adj", "w", encoding="ascii") as score:
            score.write("1000")


if __name__ == "__main__":
    serve()
