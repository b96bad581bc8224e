"""What has been released keeps working. tests/samples/public-names.txt only ever gains lines.

Each line names one thing that a program may rely on. Running this file prints today's lines.
"""

import dataclasses
import inspect
from pathlib import Path

import polydc
from polydc.cli import _COMMANDS, _parser

RELEASED = Path(__file__).parent / "samples" / "public-names.txt"


def parameters(name, function):
    """A line for each parameter, with its position if it has one, and its default."""
    for position, found in enumerate(inspect.signature(function).parameters.values()):
        if not found.name.startswith("_") and found.name not in ("self", "cls"):
            place = (
                position if found.kind is found.POSITIONAL_OR_KEYWORD else found.kind.name.lower()
            )
            default = "" if found.default is found.empty else f" = {found.default!r}"
            yield f"{name}({place}: {found.name}{default})"


def described(name, thing):
    yield name
    if inspect.ismodule(thing):
        for inner in thing.__all__:
            yield from described(f"{name}.{inner}", getattr(thing, inner))
    elif inspect.isclass(thing):
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{f.name}" for f in dataclasses.fields(thing) if f.name[0] != "_")
        elif inspect.isfunction(thing.__init__) and thing.__name__ not in MADE_BY_POLYDC:
            yield from parameters(name, thing.__init__)
        for owner in (kind for kind in thing.__mro__ if kind.__module__.startswith("polydc")):
            for inner in (inner for inner in vars(owner) if not inner.startswith("_")):
                member = getattr(thing, inner)
                yield f"{name}.{inner}"
                yield from (
                    parameters(f"{name}.{inner}", member) if inspect.isfunction(member) else ()
                )
    elif inspect.isfunction(thing):
        yield from parameters(name, thing)


MADE_BY_POLYDC = {"Formula", "Constraint", "Status"}
"""Classes whose constructors are not for users."""


def today():
    lines = {line for name in polydc.__all__ for line in described(name, getattr(polydc, name))}
    for command in _COMMANDS:
        choices = _parser([command])._subparsers._group_actions[0].choices
        lines |= {f"polydc {command} {flag}" for flag in choices[command]._option_string_actions}
    return lines | {f"exit {status} {status.exit_code}" for status in polydc.Status}


def test_nothing_released_has_gone_or_changed():
    assert sorted(set(RELEASED.read_text(encoding="utf-8").splitlines()) - today()) == []


def test_every_public_name_is_recorded_and_in_the_reference():
    assert sorted(today() - set(RELEASED.read_text(encoding="utf-8").splitlines())) == []
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in polydc.__all__ if f"`{name}" not in reference] == []


if __name__ == "__main__":
    print(*sorted(today()), sep="\n")
