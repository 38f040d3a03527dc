"""Errors and warnings that carry a stable code."""

from dataclasses import dataclass


class VolscoreError(Exception):
    """A failure that the caller can act on.

    `detail` says what is wrong, where, and what to do. `pointer` is the JSON pointer of the
    field at fault, empty when no single field is.
    """

    def __init__(self, code: str, detail: str, pointer: str = "") -> None:
        # Passing all three up lets the error cross a process boundary whole.
        super().__init__(code, detail, pointer)
        self.code = code
        self.detail = detail
        self.pointer = pointer

    def __str__(self) -> str:
        return self.detail


class InvalidInputError(VolscoreError):
    """The input is well formed, but no right answer can be given for it."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result."""

    code: str
    detail: str
