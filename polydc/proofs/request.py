"""From a result to its proof on disk, or to the reason why there is none."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from .. import _budget
from .._output import check_writable, write_text
from ..checker.document import FORMAT, check
from ..checker.reading import BYTES, Invalid
from ..errors import InputError, LimitError
from ..numerics.searches import PROOF_FLOOR, PROOF_ROUNDING
from ..result import NO_PROOF, Result, Status
from .notation import Finding, NoProof, Refusal, allowed_gap, laid_out, shortened, written

_PROVABLE = (Status.OPTIMAL, Status.UNBOUNDED, Status.INFEASIBLE)


class Task(NamedTuple):
    """What is to be proven. `state` gives the problem, and is called only after the solve."""

    state: Callable[[], dict[str, Any]]
    investigate: Callable[[dict[str, Any], Result, float], Finding]
    tol: float


@dataclass(frozen=True)
class Request:
    """Where a proof is to go, and in `source` how the problem's file was read.

    One that `is_optional` is not refused, and one with `store` hands over its text instead.
    """

    path: str
    source: dict[str, Any] | None = None
    is_optional: bool = False
    store: Callable[[str], Any] | None = None

    @staticmethod
    def of(proof: Any) -> Request:
        """The checked argument `proof`."""
        if isinstance(proof, Request):
            return proof
        path = os.fspath(proof) if isinstance(proof, os.PathLike) else proof
        if not isinstance(path, str) or not path or "\0" in path:
            raise InputError(f"proof must be the path of a file, not {proof!r:.40}")
        check_writable(path)
        return Request(path)

    def prepared(self, plan: Callable[[], Task]) -> Callable[[Result], Result]:
        """What adds the proof to a result. A problem that can have none is refused at once."""
        try:
            with _budget.paused():
                return partial(self._fulfil, plan())
        except Refusal as refusal:
            if not self.is_optional:
                raise
            return partial(
                self._without, f"it is outside the classes that have one: {refusal.reason}"
            )
        except LimitError as limit:
            return partial(self._without, str(limit))

    def _fulfil(self, task: Task, result: Result) -> Result:
        try:
            if result.status not in _PROVABLE:
                raise NoProof(f"the status is {result.status}")
            problem, tol = written(task.state()), max(task.tol, PROOF_FLOOR)
            sign = -1 if problem.get("sense") == "maximize" else 1
            finding = task.investigate(problem, result, tol)
            if finding.status != result.status:
                raise NoProof(f"with its floats taken exactly, the problem is {_state(finding)}")
            if finding.value is not None:
                slack = 16 * max(float(allowed_gap(tol, finding.value, finding.size)), result.gap)
                slack += PROOF_ROUNDING * finding.size
                if finding.value < sign * result.bound - slack:
                    result = _refuted(result, sign)
                if abs(finding.value - sign * result.value) > slack:
                    value = f"{float(sign * finding.value):.12g}"
                    raise NoProof(f"with its floats taken exactly, the optimum is {value}")
            self._write(_document(finding, problem, sign, self.source))
            return replace(result, proof=self.path)
        except (NoProof, LimitError, InputError) as error:
            return self._without(str(error), result)
        except Invalid as error:
            return self._without(f"the checker rejected the draft: {error}", result)
        except (MemoryError, OverflowError):
            return self._without("it grew too large", result)
        except KeyboardInterrupt:
            return self._without("the run was interrupted", result)

    def _write(self, document: dict[str, Any]) -> None:
        check(document)
        text = laid_out(document) + "\n"
        if len(text.encode(errors="backslashreplace")) > BYTES:
            raise LimitError(f"it outgrew the limit of {BYTES // 10**6} MB")
        (self.store or partial(write_text, self.path))(text)

    def _without(self, reason: str, result: Result) -> Result:
        note = f"{NO_PROOF}: {reason}"
        note += f", and {self.path} is left as it was" * os.path.isfile(self.path)
        return replace(result, message=f"{result.message}; {note}")


def _state(finding: Finding) -> str:
    return "feasible and bounded" if finding.status == "optimal" else finding.status


def _refuted(result: Result, sign: int) -> Result:
    message = f"an exactly feasible point refuted the bound of route {result.route!r}"
    logging.getLogger("polydc").info(message)
    return replace(
        result, status=Status.INACCURATE, message=message, bound=-sign * math.inf, gap=math.inf
    )


def _document(finding: Finding, problem: dict[str, Any], sign: int, source: Any) -> dict[str, Any]:
    value, bound = finding.value, finding.bound
    if value is not None and bound is not None:
        value, bound = sign * shortened(value, up=True), sign * shortened(bound, up=False)
    claim = {"status": finding.status, "x": finding.x, "value": value, "bound": bound}
    return {
        "format": FORMAT,
        **written(claim | {"ray": finding.ray}),
        **({} if source is None else {"source": source}),
        "problem": problem | finding.evidence.pop("problem", {}),
        "evidence": written(finding.evidence),
    }
