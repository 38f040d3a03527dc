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
    """The JSON pointer of the faulty field in the body. It is empty if no one field is at fault."""
    detail: str
    """What is wrong, where, and what to do."""


class RunError(Fault):
    """Why a run that was accepted then failed."""

    code: str
    """The error's name, which no release changes. `GET /v1/codes` explains each code."""


class Problem(Record):
    """Why a request was refused (RFC 9457)."""

    type: str
    """This is always `about:blank`. Use `code` to tell problems apart."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status code of the reply."""
    code: str
    """The error's name, which no release changes. `GET /v1/codes` explains each code."""
    detail: str
    """What is wrong, where, and what to do."""
    errors: list[Fault]
    """Each fault that was found, up to 20."""


class RunSummary(Record):
    """A run without its result."""

    id: str
    """The run's id."""
    kind: RunKind
    """The kind of run, which says at which route its result is."""
    label: str | None
    """Your own name for the run, if you gave one."""
    status: RunStatus
    """The run's state. `queued` and `running` will still change, and the others are final."""
    progress: float = Field(ge=0, le=1)
    """The share of the work that is done. It is 1 only once the run has succeeded."""
    created_at: datetime
    """When the run was accepted, in UTC."""
    finished_at: datetime | None
    """When the run ended, in UTC. It is null while the run is queued or running."""
    service_version: str
    """The release that computed the run."""
    warnings: list[RunWarning]
    """What to know before acting on the run's result."""
    error: RunError | None
    """Why the run failed. It is null unless `status` is `failed`."""


class RunPage(Record):
    """Runs, newest first."""

    items: list[RunSummary]
    """The runs of this page, newest first."""
    next_cursor: str | None
    """The value to send as `cursor` for the next page. It is null on the last page."""
