"""The lines of a text .nl file, and its header."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass

from ... import _limits
from ...errors import InputError

_COMMENT = re.compile(r"[ \t]*+#.*+")


class Lines:
    """Hands out one line after another. `number` is that of the last, counted from 1."""

    def __init__(self, text: str) -> None:
        self._lines = (_COMMENT.sub("", text) if "#" in text else text).rstrip().split("\n")
        self.number = 0

    @property
    def left(self) -> int:
        return len(self._lines) - self.number

    def next(self) -> str:
        """The next line that is not blank."""
        try:
            while not (line := self._lines[self.number].strip()):
                self.number += 1
        except IndexError:
            raise InputError("the file ends too soon") from None
        self.number += 1
        return line

    def pairs(self, count: int, limit: int, what: str) -> dict[int, float]:
        """So many lines of an index below `limit` and a number. No index may come twice."""
        with suppress(ValueError):  # The careful way below takes three times as long.
            rows = map(str.split, self._lines[self.number : self.number + count])
            found = {int(k): float(value) for k, value in rows if k.isdigit()}
            if len(found) == count and max(found) < limit and math.isfinite(sum(found.values())):
                self.number += count
                return found
        found = {}
        for _ in range(count):
            words = fields(self.next(), 2)
            if (k := index(words[0], limit, what)) in found:
                raise InputError(f"{what} {k} is listed twice")
            found[k] = real(words[1])
        return found


def fields(text: str, count: int) -> list[str]:
    words = text.split()
    if len(words) != count:
        raise InputError(f"{count} field{'s' * (count != 1)} expected in {text!r:.40}")
    return words


def natural(word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise InputError(f"a whole number is expected, not {word!r:.40}")
    return int(word)


def index(word: str, limit: int, what: str) -> int:
    if (k := natural(word)) >= limit:
        raise InputError(f"there is no {what} {k}: the header declares {limit}, counted from 0")
    return k


def real(word: str, infinite: bool = False) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) and not (infinite and math.isinf(value)):
        raise InputError(f"a finite number is expected, not {word!r:.40}")
    return value


@dataclass(frozen=True)
class Header:
    """The counts that the first ten lines declare."""

    options: tuple[str, ...]
    """The words of the first line, which a .sol file repeats."""
    variables: int
    constraints: int
    objectives: int
    defined: int
    nonzeros: int
    """The lines of all linear parts."""
    integers: list[range]
    """Where the binary and integer variables lie."""


def read_header(lines: Lines) -> Header:
    first = lines.next()
    if not re.fullmatch(r"g[-+.\deE\s]*", first, re.ASCII):
        raise InputError("this is no .nl file: its first line must be like g3 1 1 0")
    least = 3, 2, 2, 2, 2, 2, 2, 2, 5
    rows = []
    for count in least:
        if len(words := lines.next().split()) < count:
            raise InputError(f"this line of the header needs {count} numbers")
        rows.append([*map(natural, words), 0, 0, 0])
    sizes, _, _, nonlinear, _, discrete, nonzeros, _, common = rows
    n, declared = sizes[0], max(*sizes[1:3], sum(common))
    if not 0 < n <= _limits.VARIABLES:
        raise InputError(f"it declares {n:,} variables, but 1 to {_limits.VARIABLES:,} are allowed")
    if declared > _limits.DECLARED_SIZE:
        raise InputError(
            f"it declares {declared:,} rows, past the limit of {_limits.DECLARED_SIZE:,}"
        )
    if max(n, declared) > lines.left:
        raise InputError("the file ends too soon for what its header declares")
    # Gay's Table 3: each group of variables ends with its integer ones.
    ends = n, nonlinear[2], nonlinear[0], max(nonlinear[:2])
    counts = discrete[0] + discrete[1], *discrete[2:5]
    integers = [
        range(max(end - k, 0), max(end, 1)) for end, k in zip(ends, counts, strict=True) if k
    ]
    return Header(
        tuple(first[1:].split()), n, sizes[1], sizes[2], sum(common), sum(nonzeros[:2]), integers
    )
