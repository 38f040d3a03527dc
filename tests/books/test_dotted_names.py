"""A series whose name an HTTP client would take for a folder can still be reached."""

import html
import re

from tests.api.helpers import create
from tests.books.helpers import SMOOTHERS, plain


def test_the_report_links_to_series_named_with_dots(client):
    names = [".", "..", "a/../b"]
    series = [each | {"name": name} for each, name in zip(plain(3, 80), names, strict=True)]
    run = create(client, "book", SMOOTHERS | {"series": series})
    page = client.get(f"/v1/runs/{run['id']}/report").text
    links = {html.unescape(link) for link in re.findall(r'href="([^"]*/reports/[^"]*)"', page)}
    assert len({client.get(link).raise_for_status().text for link in links}) == len(names)
