"""A run as the API shows it, and the reply to a request that is refused."""

from datetime import datetime
from typing import Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from app.definition import Record
from app.schemas.common import RunWarning

RunKind = TypeAliasType(
    "RunKind",
    Literal[
        "evaluation", "forecast", "var_evaluation", "backtest", "simulation", "book", "portfolio"
    ],
)
RunStatus = TypeAliasType(
    "RunStatus", Literal["queued", "running", "succeeded", "failed", "cancelled"]
)


class Fault(Record):
    """One thing wrong with a request."""

    pointer: str
    """The JSON pointer of the field in the body; empty when no single field is at fault."""
    detail: str
    """What is wrong, where, and what to do."""


class RunError(Fault):
    """Why a run that was accepted then failed."""

    code: str
    """Stable, for programs."""


class Problem(Record):
    """Why a request was refused (RFC 9457)."""

    type: str
    """Always `about:blank`: `code` tells problems apart."""
    title: str
    """The name of the HTTP status."""
    status: int
    code: str
    """Stable, for programs."""
    detail: str
    """What is wrong, where, and what to do."""
    errors: list[Fault]
    """Each fault that was found, up to 20."""


class RunSummary(Record):
    """A run without its result."""

    id: str
    kind: RunKind
    label: str | None
    status: RunStatus
    progress: float = Field(ge=0, le=1)
    """The share of the work that is done. It is 1 only once the run has succeeded."""
    created_at: datetime
    finished_at: datetime | None
    service_version: str
    """The release that computed the run."""
    warnings: list[RunWarning]
    error: RunError | None
    """Present when `status` is `failed`."""


class RunPage(Record):
    """Runs, newest first."""

    items: list[RunSummary]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""
