"""The table of codes, as `GET /v1/codes` gives it."""

from typing import Literal

from app.codes import ERRORS, WARNINGS, ErrorCode, Severity, WarningCode
from app.definition import Record


class CodeEntry(Record):
    """One code that a warning or an error can carry."""

    code: str
    """The name of the warning or error, which no release changes."""
    type: Literal["warning", "error"]
    """A warning travels with a result. An error refuses a request, or says why a run failed."""
    meaning: str
    """What has happened when the code is raised."""
    remedy: str
    """What to do when the code is raised."""
    severity: str | None
    """A warning's severity: `note`, `caution`, `proxy_fault` or `blocking`. An error has null."""
    blocks_decision: bool | None
    """Whether the warning always withholds the decision of its run. One of severity `proxy_fault`
    does so only if correcting the variance proxy would change the decision. Null for an error."""
    http_status: int | None
    """The status of a reply that refuses a request with the error. Null for a warning."""


class CodeList(Record):
    """Every warning and error code of the service."""

    items: list[CodeEntry]
    """The warnings and then the errors, each in alphabetical order. A name can be in both."""


def _entry(own: WarningCode | ErrorCode) -> CodeEntry:
    severity = own.severity if isinstance(own, WarningCode) else None
    return CodeEntry(
        code=own.code,
        type="warning" if severity else "error",
        meaning=own.meaning,
        remedy=own.remedy,
        severity=severity.value if severity else None,
        blocks_decision=severity is Severity.BLOCKING if severity else None,
        http_status=own.http_status if isinstance(own, ErrorCode) else None,
    )


def code_list() -> CodeList:
    tables = WARNINGS, ERRORS
    return CodeList(items=[_entry(table[code]) for table in tables for code in sorted(table)])
