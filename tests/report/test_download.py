"""A report as one file, to be filed."""

import hashlib
import json
import re

import pytest

from app import __version__
from app.report.assets import bundle
from app.report.record import RequestRecord
from tests.report.samples import BY_KIND, MARKUP, post


def download(client, run):
    reply = client.get(f"/v1/runs/{run['id']}/report?download=true")
    assert reply.headers["content-disposition"].endswith(f'{run["kind"]}-{run["id"]}.html"')
    return reply.text.replace(bundle().plotly, "")


@pytest.mark.parametrize("kind", BY_KIND)
def test_a_download_refers_to_nothing_and_holds_its_whole_request(client, kind):
    run = post(client, kind, label=MARKUP[1])
    page = download(client, run)
    assert set(re.findall(r'(?:href|src)="([^"]*)"', page)) == {"data:,", "#"}
    assert MARKUP[1] not in page
    assert f"Computed by volscore {__version__}" in page
    (request,) = re.findall(r'id="request">(.*?)</script>', page, re.S)
    assert json.loads(request) == client.get(f"/v1/runs/{run['id']}/request").json()


def test_no_bundled_script_can_end_its_own_element():
    assert not re.search("</script|<!--", bundle().plotly + bundle().script, re.I)


def test_the_hash_is_of_the_data_alone():
    def data_hash(**fields):
        request = {"returns": [1.5, None], "forecasts": [{"name": "a", "values": [2.0, 3.0]}]}
        return RequestRecord.of(json.dumps(request | fields)).data_hash

    data = b'{"/forecasts/0/values":[2.0,3.0],"/returns":[1.5,null]}'
    assert data_hash() == hashlib.sha256(data).hexdigest()
    assert data_hash(horizons=[1, 5], losses=[{"slopes": [-1, 1]}], seed=3) == data_hash()
    assert data_hash(returns=[1.5, 0.0]) != data_hash()
