"""The style sheets and scripts of the pages: served as files, or carried inside a download."""

import base64
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

from markupsafe import Markup


@cache
def static_files() -> dict[str, Path]:
    plotly = Path(str(files("plotly") / "package_data" / "plotly.min.js"))
    return {path.name: path for path in (*Path(__file__).with_name("static").iterdir(), plotly)}


def script_source(script: str) -> str:
    """How a content security policy allows this inline script, and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


@dataclass(frozen=True)
class Bundle:
    """All that a report needs to open with no network. No user's text is in it."""

    style: Markup
    plotly: Markup
    script: Markup

    @property
    def policy(self) -> str:
        """A saved file has no headers, so it carries its own ban on other scripts and hosts."""
        scripts = f"{script_source(self.plotly)} {script_source(self.script)}"
        return (
            f"default-src 'none'; script-src {scripts}; style-src 'unsafe-inline'; "
            "img-src data: blob:; base-uri 'none'; form-action 'none'"
        )


def bundle() -> Bundle:
    def text(name: str) -> Markup:
        return Markup(static_files()[name].read_text("utf-8"))

    return Bundle(text("site.css") + text("report.css"), text("plotly.min.js"), text("report.js"))
