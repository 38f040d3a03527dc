"""HTML. Jinja escapes every value, and nothing is ever marked as safe."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from app.report.contents import document_of
from app.report.source import Source, Stored

STATIC = Path(__file__).with_name("static")

_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def home_page() -> str:
    return _TEMPLATES.get_template("home.html").render()


def report_page(stored: Stored) -> str:
    """The report, or the state of a run that has no result."""
    run = stored.run
    kind = "VaR evaluation" if run.kind == "var_evaluation" else run.kind.capitalize()
    if not stored.result:
        return _TEMPLATES.get_template("unfinished.html").render(run=run, kind=kind)
    source = Source.of(stored)
    return _TEMPLATES.get_template("report.html").render(
        run=run, kind=kind, document=document_of(source), series=source.series, setup=source.setup
    )
