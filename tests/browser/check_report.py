"""Reports as Chromium draws them."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.report.samples import BY_KIND, MARKUP, post

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True}


def show(page, run):
    page.goto(f"/v1/runs/{run['id']}/report")
    page.wait_for_selector("body[data-drawn]")


def unfold(page):
    page.evaluate("for (const fold of document.querySelectorAll('details')) fold.open = true")
    expect(page.locator(".plot:not(.js-plotly-plot)")).to_have_count(0)


@pytest.mark.parametrize("kind", BY_KIND)
def test_every_chart_is_drawn_within_a_phones_width(visit, live_server, api, kind):
    run = post(api, kind, label="w" * 200)
    charts = api.get(f"/v1/runs/{run['id']}/charts?extended=true").json()["items"]
    with visit(live_server, **PHONE) as page:
        show(page, run)
        unfold(page)
        drawn = page.locator(".plot:has(.js-line, .hm image, .box, .point)")
        expect(drawn).to_have_count(len(charts))
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_names_stay_text_in_tables_legends_and_hover_labels(page, api):
    analyses = ["sensitivity", "murphy"]
    show(page, post(api, "evaluation", names=MARKUP, label=MARKUP[1], analyses=analyses))
    unfold(page)
    expect(page.locator("h1")).to_have_text(MARKUP[1])
    expect(page.locator("main b, main i, table a, svg a, #x")).to_have_count(0)
    assert set(page.locator("table").first.locator("td:nth-child(2)").all_inner_texts()) == {
        *MARKUP
    }
    plot = page.locator(".forecasts .plot")
    assert set(plot.locator(".legendtext").all_text_contents()) == {"proxy", *MARKUP}

    hovered = set()
    for trace in range(1, len(MARKUP) + 1):
        plot.evaluate(
            """(plot, curveNumber) => {
                Plotly.Fx.unhover(plot);
                Plotly.Fx.hover(plot, [{curveNumber, pointNumber: 9}], "xy");
            }""",
            trace,
        )
        hovered.add(plot.locator(".hovertext .line").first.text_content())
    assert hovered == {*MARKUP}

    # The chart of intervals is of the same kind, and comes first.
    heat_map = page.locator(".diebold_mariano .plot").last
    heat_map.scroll_into_view_if_needed()
    cells = heat_map.locator(".nsewdrag").bounding_box()
    page.mouse.move(cells["x"] + 0.3 * cells["width"], cells["y"] + 0.1 * cells["height"])
    row, column = heat_map.locator(".hovertext .line").first.text_content().split(" against ")
    assert {row, column} < {*MARKUP}


def test_the_policy_stops_an_inline_script(visit, live_server):
    def add_script():
        with visit(live_server) as page, page.expect_console_message():
            page.goto("/")
            page.evaluate("document.body.appendChild(document.createElement('script')).text = '1'")

    with pytest.raises(AssertionError, match="Executing inline script violates"):
        add_script()


def test_printing_unfolds_the_tables_and_fits_the_charts_to_paper(page, api):
    show(page, post(api, "backtest"))
    state = """() => [
        document.querySelectorAll("details:not([open])").length,
        Math.max(...[...document.querySelectorAll(".main-svg:not(details:not([open]) *)")].map(
            (svg) => svg.clientWidth)),
    ]"""
    folded, width = page.evaluate(state)
    assert folded
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = ({state})())")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert page.evaluate("printed") == [0, 680]
    page.wait_for_timeout(500)
    assert page.evaluate(state) == [folded, width]


def test_a_download_opens_with_no_network_and_keeps_names_as_text(page, api, tmp_path):
    run = post(api, "evaluation", names=MARKUP, label=MARKUP[1])
    show(page, run)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    download.value.save_as(tmp_path / "report.html")

    with page.context.browser.new_context(offline=True) as offline:
        loaded, errors = [], []
        offline.on("request", lambda request: loaded.append(request.url))
        offline.on("console", lambda line: line.type == "error" and errors.append(line.text))
        saved = offline.new_page()
        saved.goto((tmp_path / "report.html").as_uri())
        unfold(saved)
        expect(saved.locator("h1")).to_have_text(MARKUP[1])
        expect(saved.locator("main b, main i, table a, svg a, #x")).to_have_count(0)
        assert set(saved.locator(".forecasts .legendtext").all_text_contents()) > {*MARKUP}
        assert (loaded, errors) == ([saved.url], [])
        assert saved.pdf(format="A4").startswith(b"%PDF")
        with saved.expect_download() as request:
            saved.get_by_role("link", name="the request").click()
        again = api.post("/v1/evaluations", json=json.loads(request.value.path().read_text()))
    assert again.json()["result"] == run["result"]


def test_a_chart_can_be_saved_as_a_picture(page, api):
    show(page, post(api, "simulation"))
    page.locator(".plot").first.hover()
    with page.expect_download() as download:
        page.locator(".modebar-btn").first.click()
    assert Path(download.value.path()).read_bytes().startswith(b"\x89PNG")


def test_the_manuals_way_of_embedding_charts(page, api, live_server):
    manual = (Path(__file__).parents[2] / "docs/clients.md").read_text()
    (function,) = re.findall(r"```js\n(.*?)```", manual, re.S)
    run = post(api, "simulation")
    page.goto("/")
    page.add_script_tag(url="/static/plotly.min.js")
    page.evaluate(f"(where) => ({function})(document.body, ...where)", [live_server, run["id"]])
    expect(page.locator(".js-plotly-plot:has(.js-line)")).to_have_count(2)
