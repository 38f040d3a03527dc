"""Charts and HTML from a run."""

from app.report.contents import charts_json
from app.report.page import STATIC, home_page, report_page
from app.report.source import Stored

__all__ = ["STATIC", "Stored", "charts_json", "home_page", "report_page"]
