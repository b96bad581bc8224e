"""The exceptions and the warning that polydc raises."""


class PolydcError(Exception):
    """Base of every error that polydc raises on purpose."""


class InputError(PolydcError, ValueError):
    """An argument or a file is wrong. The message names the cause and the place."""


class AccuracyError(PolydcError, ArithmeticError):
    """Floating point could not give a trustworthy answer, so none is given."""


class LimitError(PolydcError):
    """A limit on time or memory ended a computation that has no partial answer."""


class MissingExtraError(PolydcError, ImportError):
    """An optional package is needed. The message names the command that installs it."""


class InputWarning(UserWarning):
    """The input is odd, but its meaning is clear."""
