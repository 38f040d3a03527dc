"""Reports and the other pages, as HTML."""

import html
import json
import re

import pytest

from app.report.wording import number
from app.store import runs
from tests.report.samples import BY_KIND, MARKUP, backtest, dates, post

BASIC = {"Accept": "text/html"}
FIGURES = re.compile(r'<script type="application/json">(.*?)</script>', re.S)


def report(client, run, **query):
    reply = client.get(f"/v1/runs/{run['id']}/report", params=query)
    assert reply.status_code == 200, reply.text
    assert reply.headers["content-type"].startswith("text/html")
    return reply.text


def words(page):
    """What a reader sees."""
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", FIGURES.sub("", page))).split())


@pytest.mark.parametrize("kind", BY_KIND)
def test_a_report_holds_the_figures_of_its_charts_route(client, kind):
    # A page gives a model its title, unless its user named it.
    named = {"model": {"kind": "garch", "name": "desk"}} if kind == "forecast" else {}
    run = post(client, kind, label=MARKUP[1], **named)
    page = report(client, run)
    charts = client.get(f"/v1/runs/{run['id']}/charts?extended=true").json()["items"]
    assert [json.loads(text) for text in FIGURES.findall(page)] == [c["figure"] for c in charts]
    assert MARKUP[1] not in page
    assert MARKUP[1] in words(page)
    for address in re.findall(r'(?:href|src)="(/[^"]*)"', page):
        assert client.get(html.unescape(address)).status_code == 200, address


def test_verdict_and_warnings_come_before_the_leaderboard_and_charts(client):
    run = post(client, "evaluation", losses=[{"kind": "mae"}, {"kind": "qlike"}])
    text = words(report(client, run))
    parts = [run["result"]["verdict"], "non_robust_loss", "Under qlike", "Forecasts against"]
    parts += ["Under the other losses", "Under mae"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_the_leaderboard_marks_the_confidence_set(client):
    run = post(client, "evaluation", names=list("abcdefg"), losses=[{"kind": "qlike"}])
    marked = re.findall(r'<tr class="marked">(.*?)</tr>', report(client, run), re.S)
    inside = [s["name"] for s in run["result"]["scores"][0]["ranking"] if s["in_confidence_set"]]
    assert 0 < len(inside) < 7
    assert [words(row).split()[1:4] for row in marked] == [[name, "✓", "in"] for name in inside]
    assert words(report(client, run)).count("out beaten by #") == 7 - len(inside)


def test_a_backtest_gives_every_verdict_and_one_horizon_in_detail(client):
    run = post(client, "backtest")
    text = words(report(client, run, horizon=5))
    for each in run["result"]["horizons"]:
        assert each["evaluation"]["verdict"] in text
        assert each["var_evaluations"][0]["verdict"] in text
    assert "Horizon 5 rows" in text
    refused = client.get(f"/v1/runs/{run['id']}/report?horizon=2")
    assert (refused.status_code, refused.json()["code"]) == (422, "unknown_horizon")


def test_a_backtest_opens_with_advice_and_the_next_figures_and_folds_the_rest(client):
    run = post(client, "backtest", dates=dates(500))
    page = report(client, run)
    use = run["result"]["horizons"][0]["evaluation"]["decision"]["use"]
    (ahead,) = (n for n in run["result"]["next"] if (n["name"], n["horizon"]) == (use, 1))
    first_screen = words(page[: page.index('<dl class="facts">')])
    assert f"Variance, 1 day ahead Use {use}" in first_screen
    assert f"Next day Model Variance 95% VaR 95% ES {use} {number(ahead['value'])}" in first_screen
    unfolded = page[page.index('<dl class="facts">') : page.index('<details class="fold">')]
    assert (unfolded.count("<table>"), unfolded.count("<figure")) == (1, 3)
    assert not re.search(r"\d rows?\b", words(unfolded))


def test_a_forecast_leads_with_a_sentence(client):
    given = {"kind": "given", "variance": 4e-8}
    losses = [{"kind": "linex", "a": 5000}]
    run = post(client, "forecast", returns=None, model=given, horizon=1, losses=losses)
    assert (
        "Given distribution puts volatility at 0.0002000 (a variance of 4.000×10⁻⁸). The best "
        "forecast of the return is −0.0001000 under linex(a=5000). The 99% VaR is 0.0004653, with "
        "an ES of 0.0005330."
    ) in words(report(client, run))


def reasons(value):
    if isinstance(value, dict):
        yield from [value["reason"]] if value.get("reason") else []
        value = list(value.values())
    for item in value if isinstance(value, list) else []:
        yield from reasons(item)


SAME = [{"name": name, "values": [1.0] * 3} for name in "ab"]
NEVER_BREACHED = [{"name": str(size), "value_at_risk": [size] * 500} for size in (50, 99)]
HEAVY_EGARCH = {"kind": "egarch", "distribution": {"kind": "student_t"}}


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("evaluation", {"returns": [1.0, -1.0, 1.0], "forecasts": SAME}),
        ("var_evaluation", {"forecasts": NEVER_BREACHED}),
        ("forecast", {"model": HEAVY_EGARCH, "losses": []}),
        ("forecast", {"model": {"kind": "riskmetrics"}}),
    ],
)
def test_a_null_figure_comes_with_its_reason(client, kind, fields):
    run = post(client, kind, **fields)
    text = words(report(client, run)).replace(" ", "")
    given = {reason.replace("`", "").replace(" ", "") for reason in reasons(run["result"])}
    assert given
    assert [reason for reason in given if reason not in text] == []
    assert "None" not in text


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("evaluation", {"target": "log_variance", "horizon": 3}),
        ("evaluation", {"target": "return", "cumulative": True, "horizon": 2}),
        ("evaluation", {"scale": 1e-30, "losses": [{"kind": "mae"}], "analyses": ["murphy"]}),
        ("forecast", {"conditioning": "unconditional", "horizon": 1}),
        ("forecast", {"cumulative": True, "horizon": 60, "target": "variance"}),
        ("backtest", {"period": "week", "dates": dates(500), "window": {"size": 60}}),
        ("backtest", {"forecasts": [{"name": "own", "values": [1.0] * 500, "horizon": 5}]}),
        ("simulation", {"horizon": 1}),
    ],
)
def test_unusual_runs_have_reports(client, kind, fields):
    page = report(client, post(client, kind, **fields))
    assert FIGURES.search(page)
    assert not re.search(r"\b(None|nan|inf)\b", words(page))


def test_a_run_with_no_result_says_why(in_process, tmp_path):
    with in_process(f"sqlite:///{tmp_path / 'db.sqlite'}") as client:
        stopped, failed = (
            client.post("/v1/backtests?wait=0", json=backtest()).json() for _ in "12"
        )
        refused = client.get(f"/v1/runs/{stopped['id']}/report?download=true")
        assert (refused.status_code, refused.json()["code"]) == (409, "run_not_succeeded")
        page = report(client, stopped)
        assert "Waiting for a worker" in page
        assert 'http-equiv="refresh"' in page
        assert client.get(f"/v1/runs/{stopped['id']}/charts").status_code == 409

        client.post(f"/v1/runs/{stopped['id']}/cancel")
        page = report(client, stopped)
        assert "was cancelled" in page
        assert "refresh" not in page

        error = {"code": "loss_overflow", "detail": MARKUP[0], "pointer": "/losses/0"}
        with client.app.state.runner.engine.begin() as connection:
            runs.end(connection, failed["id"], "failed", error=error)
        assert f"This run failed {MARKUP[0]} loss_overflow at /losses/0" in words(
            report(client, failed)
        )


def test_reports_are_their_owners_and_scripts_are_open(in_process, tmp_path):
    keys = "one:first-secret,two:second-secret"
    with in_process(f"sqlite:///{tmp_path / 'db.sqlite'}", api_keys=keys) as client:
        assert client.get("/", headers=BASIC).headers["www-authenticate"].startswith("Basic")
        assert client.get("/static/report.js").status_code == 200
        client.auth = ("", "first-secret")
        run = post(client, "evaluation")
        for route in ("report", "charts"):
            address = f"/v1/runs/{run['id']}/{route}"
            assert client.get(address).status_code == 200
            assert client.get(address, auth=("", "second-secret")).status_code == 404


@pytest.mark.parametrize("address", ["/", "/docs", "/v1/runs", "/v1/runs/none/report"])
def test_every_reply_has_a_policy_that_allows_no_stray_script(client, address):
    policy = client.get(address).headers["content-security-policy"]
    directives = dict(directive.split(" ", 1) for directive in policy.split("; "))
    assert directives["default-src"] == "'none'"
    assert re.fullmatch(r"'self'( 'sha256-\S+')?", directives["script-src"])


def test_static_files_are_revalidated_and_limited_to_our_own(client):
    first = client.get("/static/plotly.min.js")
    again = client.get("/static/plotly.min.js", headers={"If-None-Match": first.headers["etag"]})
    assert (first.headers["cache-control"], again.status_code) == ("no-cache", 304)
    assert client.get("/static/page.py").status_code == 404


def test_a_large_report_is_the_same_when_another_process_makes_it(client, monkeypatch):
    run = post(client, "evaluation")
    made_here = report(client, run)
    monkeypatch.setattr("app.api.routes.reports._MOST_CHARACTERS_HERE", 0)
    monkeypatch.setattr("app.report.page.document_of", None)
    assert report(client, run) == made_here
