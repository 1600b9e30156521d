"""The errors and the warning that riskopt raises, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from riskopt.arrays import Value

T = TypeVar("T")


class RiskoptError(Exception):
    """The base of all errors. `file` and `key` say where, `cause` says what."""

    def __init__(self, cause: str, *key: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.key = key
        self.file: str | None = None
        # The first situation at fault. The layer that knows the tree puts it into words.
        self.row = row
        self.invalid: Value = np.False_  # all the rows at fault, where that is known

    def __str__(self) -> str:
        key = ".".join(part if part.replace("-", "_").isidentifier() else f'"{part}"' for part in self.key)
        return ": ".join(part for part in (self.file, key, self.cause) if part)


class InputError(RiskoptError, ValueError):
    """The input is wrong, or asks for something that does not exist, such as a target out of reach."""


class OptionError(InputError):
    """An option of an analysis is wrong. Its key counts from the analysis, not from the top of the file."""


class ComputationError(RiskoptError):
    """A computation failed or did not converge."""


class RiskoptWarning(UserWarning):
    """A result needs care. The same text is in the result's `warnings`."""


@contextmanager
def located(*key: str) -> Iterator[None]:
    """Put `key` in front of the key of any error raised inside."""
    try:
        yield
    except RiskoptError as error:
        error.key = key + error.key
        raise


def require(valid: Value, value: Value, cause: str, *key: str) -> None:
    """Refuse the first row in which `valid` is false, and quote `value` there."""
    if np.all(valid):
        return
    row = int(np.argmin(valid)) if np.ndim(valid) else None
    found = value[row] if np.ndim(value) else value
    error = InputError(f"{cause}, but is {found:g}", *key, row=row)
    error.invalid = np.logical_not(valid)
    raise error


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else what there is."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.6)
    if close:
        return f"; did you mean '{folded[close[0]]}'?"
    if not names:
        return "; there are none"
    return f"; known are {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"


def choose(word: str, table: Mapping[str, T], what: str, *key: str, error: type[InputError] = InputError) -> T:
    """Look up one of the product's own words, in any letter case and with a hyphen, an underscore or a space."""
    wanted = _plain(str(word))
    for name, entry in table.items():
        if _plain(name) == wanted:
            return entry
    raise error(f"unknown {what} '{word}'{suggestion(str(word), table)}", *key)


def one_of(word: str, names: Iterable[str], what: str, *key: str, error: type[InputError] = InputError) -> str:
    """Like `choose`, for words that stand for themselves: the word as the product spells it."""
    return choose(word, {name: name for name in names}, what, *key, error=error)


def _plain(word: str) -> str:
    return word.casefold().replace("é", "e").translate(str.maketrans("", "", "-_ "))


@contextmanager
def as_option(*key: str) -> Iterator[None]:
    """Lay an input error that is raised inside at the door of an analysis's option."""
    try:
        yield
    except InputError as error:
        raise OptionError(error.cause, *key, *error.key, row=error.row) from None
