"""The library's errors and warnings."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep
# Python's own filters belong to the whole process, and so can't be set for one thread.
_QUIET = ContextVar("quiet", default=False)


class DataError(ValueError):
    """The data or the settings can't give an answer. The message names the cause."""


class NotAvailable(DataError, AttributeError):
    """A result has no such thing to give. As an AttributeError, it lets `hasattr` say so."""


class IdentifiabilityWarning(UserWarning):
    """There is an estimate, but the data support it poorly or not at all."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped short of its answer, or a recursion diverged."""


class MissingDataWarning(UserWarning):
    """Rows that touch missing values were left out."""


class FileWarning(UserWarning):
    """A file was read, but something in it had to be mended, or may not mean what it says."""


@contextmanager
def quiet() -> Iterator[None]:
    """A block in which the library gives no warnings, and does not screen a record for troubles.

    It is for fits that nobody will read one by one, such as a search's trials or a study's runs.
    They are quicker so, and their `notes` lack what the screening would have found. Other threads
    and processes are not affected.
    """
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def is_quiet() -> bool:
    """Whether this is such a trial."""
    return _QUIET.get()


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's own line, however deep in the library the cause was found."""
    if is_quiet():
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
