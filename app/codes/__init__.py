"""Every warning and error code, defined once, in the TOML file of its topic.

The code itself is a string literal at the place that raises it. docs/codes.md says how to add one.
"""

import tomllib
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any


class Severity(StrEnum):
    """What a warning means for the decision of its run."""

    NOTE = "note"
    """A remark on how the result was made."""
    CAUTION = "caution"
    """Some figures may mislead, but the decision is given."""
    PROXY_FAULT = "proxy_fault"
    """The decision is withheld if correcting the variance proxy would change it."""
    BLOCKING = "blocking"
    """The input is in doubt, so the decision is withheld, unless the doubt cannot change it."""


@dataclass(frozen=True)
class Code:
    code: str
    topic: str
    meaning: str
    remedy: str


@dataclass(frozen=True)
class WarningCode(Code):
    severity: Severity


@dataclass(frozen=True)
class ErrorCode(Code):
    http_status: int = 422


def _entries(topics: dict[str, Any], section: str) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for topic, sections in topics.items():
        for code, fields in sections.get(section, {}).items():
            if code in entries:
                raise ValueError(f"{code} is defined in {entries[code]['topic']} and in {topic}.")
            entries[code] = {"code": code, "topic": topic, **fields}
    return entries


_TOPICS = {
    path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.toml"))
}
# Both keep the order of the files, which is the order in which a verdict names blocking warnings.
WARNINGS = {
    code: WarningCode(**fields | {"severity": Severity(fields["severity"])})
    for code, fields in _entries(_TOPICS, "warnings").items()
}
ERRORS = {code: ErrorCode(**fields) for code, fields in _entries(_TOPICS, "errors").items()}
