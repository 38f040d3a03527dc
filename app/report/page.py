"""HTML. Jinja escapes every value but the project's own scripts and style sheets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from app.codes import WARNINGS, Severity
from app.report.assets import bundle
from app.report.book import series_path
from app.report.contents import document_of
from app.report.document import STATUSES, Document
from app.report.model_titles import KIND_TITLES, model_titles, with_titles
from app.report.record import RequestRecord
from app.report.source import ModelSetup, Stored
from app.schemas.common import RunWarning
from app.schemas.default_models import default_models
from app.schemas.run import RunSummary

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_NOTES = [code for code, each in WARNINGS.items() if each.severity is Severity.NOTE]


@dataclass(frozen=True)
class View:
    """How a page is asked for."""

    root: str = ""
    """The path prefix under which the service is reached."""
    download: bool = False
    """One file, which loads and links to nothing."""


@dataclass(frozen=True)
class Subject:
    """What a page is about: a run, one series of a book, or a monitor."""

    kind: str
    id: str
    label: str | None
    made_at: datetime
    version: str
    warnings: Sequence[RunWarning] = ()
    links: Sequence[tuple[str, str]] = ()
    """Each one's words and path."""
    request: str = ""
    """The JSON that repeats it, for a download to record."""
    horizon: int | None = None
    """The one shown in detail."""

    @classmethod
    def of(cls, run: RunSummary) -> "Subject":
        kind = "VaR evaluation" if run.kind == "var_evaluation" else run.kind.capitalize()
        links = [
            ("Run as JSON", f"/v1/{run.kind.replace('_', '-')}s/{run.id}"),
            ("Request", f"/v1/runs/{run.id}/request"),
        ]
        return cls(
            kind, run.id, run.label, run.created_at, run.service_version, run.warnings, links
        )


def home_page(view: View) -> str:
    # These arguments bring in every default model that has a name other than its kind.
    defaults = default_models(1000, "row", has_returns=True, tail_probabilities=[0.01])
    wording = {
        "notes": _NOTES,
        "kinds": KIND_TITLES,
        "defaults": model_titles([ModelSetup(**each) for each in defaults], are_defaults=True),
        "statuses": {status: cell.text for status, cell in STATUSES.items()},
    }
    return _TEMPLATES.get_template("home.html").render(view=view, wording=wording)


def document_page(document: Document, subject: Subject, view: View) -> str:
    return _TEMPLATES.get_template("report.html").render(
        document=document,
        subject=subject,
        view=view,
        warnings=[each for each in subject.warnings if each.code not in _NOTES],
        notes=[each for each in subject.warnings if each.code in _NOTES],
        bundle=bundle() if view.download else None,
        record=RequestRecord.of(subject.request) if view.download and subject.request else None,
    )


def report_page(stored: Stored, view: View) -> str:
    """The report, or the state of a run that has no result."""
    run, subject = stored.run, Subject.of(stored.run)
    if not stored.result:
        return _TEMPLATES.get_template("unfinished.html").render(
            run=run, subject=subject, view=View(view.root)
        )
    horizon = stored.parsed_series.horizon if stored.parsed_series else None
    path, query = f"/v1/runs/{run.id}", f"horizon={horizon}&" if horizon else ""
    links = [("Charts as JSON", f"{path}/charts?{query}extended=true"), *subject.links]
    if stored.parsed_series and stored.parsed_series.rows:
        links.insert(0, ("Series as CSV", f"{path}/series.csv?horizon={horizon}"))
    if run.kind == "book":
        links.insert(0, ("Results as CSV", f"/v1/books/{run.id}/results.csv"))
    return _run_page(stored, replace(subject, links=links, horizon=horizon), view)


def series_page(stored: Stored, name: str, view: View) -> str:
    """One series of a book. `stored` is its backtest, under the book's id."""
    assert stored.parsed_series is not None
    run, horizon = stored.run, stored.parsed_series.horizon
    links = [
        ("The whole book", f"/v1/runs/{run.id}/report?horizon={horizon}"),
        ("Result as JSON", series_path(run.id, "series", name)),
        ("Rows as JSON", f"{series_path(run.id, 'rows', name)}?horizon={horizon}"),
    ]
    subject = replace(Subject.of(run), kind="Series of a book", label=name)
    return _run_page(stored, replace(subject, links=links, horizon=horizon), view)


def _run_page(stored: Stored, subject: Subject, view: View) -> str:
    are_defaults = any(each.code == "standard_field" for each in stored.run.warnings)
    models = [stored.setup.model] if stored.setup.model else stored.setup.models
    titles = model_titles(models, stored.parsed_series, are_defaults)
    document = with_titles(document_of(stored, titles), titles)
    request = stored.request if stored.request_is_whole else ""
    return document_page(document, replace(subject, request=request), view)
