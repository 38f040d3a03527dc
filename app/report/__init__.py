"""Charts and HTML from a run."""

from app.report.assets import static_files
from app.report.contents import charts_json
from app.report.page import View, home_page, report_page, series_page
from app.report.source import Stored

__all__ = [
    "Stored",
    "View",
    "charts_json",
    "home_page",
    "report_page",
    "series_page",
    "static_files",
]
