"""The home page, used as a newcomer would use it."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.service import serving
from tests.report.samples import MARKUP, dates, post
from tests.support import garch_path

ROWS = 700


def upload(page, text, name="desk.csv"):
    page.goto("/")
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("CSV or Excel").set_input_files(file)


def desk_file(own="desk"):
    """Prices, and from each row the next one's annualised volatility and 99% VaR, in percent."""
    returns, variances = garch_path(ROWS + 1)
    prices, ahead = 100 * np.exp(returns.cumsum() / 100), np.sqrt(variances[1:])
    rows = zip(dates(ROWS), prices, 252**0.5 * ahead, 2.326 * ahead, strict=False)
    return "\n".join([f"Date,Close,{own},limit", *(",".join(map(str, row)) for row in rows)])


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_report(page):
    page.get_by_role("link", name="Open the report").click()
    page.wait_for_selector("body[data-drawn]")


def request_of(page, api):
    return api.get(page.url.replace("/report", "/request")).json()


def describe_desk(item):
    item.get_by_label("Unit").select_option("volatility")
    item.get_by_label("Rows in a year").fill("252")
    item.get_by_label("Lag").fill("1")


def test_from_a_file_through_progress_to_the_report(page, api):
    upload(page, desk_file(MARKUP[0]), name="<i>desk.csv")
    page.get_by_label("Which model").check()
    expect(page.locator("#dataset")).to_contain_text("<i>desk.csv: 700 rows from 2015-01-01")
    expect(page.locator("#dataset li").first).to_be_visible()
    press(page, "Remove this VaR forecast")
    page.get_by_label("VaR tail probabilities").fill("0.05")
    press(page, "Add a forecast")
    describe_desk(page.get_by_role("group", name="Your own forecasts"))
    press(page, "Add a model")
    model = page.get_by_role("group", name="Models").locator(".item").first
    model.get_by_text("Options").click()
    model.get_by_label("Distribution").select_option("student_t")
    model.get_by_label("Degrees of freedom").fill("8")
    press(page, "Run")

    expect(page.locator("#study-outcome progress")).to_be_visible()
    expect(page.locator("#study-outcome")).to_contain_text("Use ")
    expect(page.locator("#runs li").first).to_contain_text(re.compile("<i>desk.csv.*succeeded"))
    expect(page.locator("main b, main i")).to_have_count(0)
    open_report(page)
    expect(page.get_by_role("region", name="Under qlike").first).to_contain_text(MARKUP[0])
    expect(page.locator(".warnings")).to_have_count(0)
    request = request_of(page, api)
    assert request["models"][0]["distribution"] == {"kind": "student_t", "degrees_of_freedom": 8}
    own = request["forecasts"][0]
    assert (own["unit"], own["periods_per_year"], own["lag"]) == ("volatility", 252, 1)


@pytest.mark.parametrize(
    ("question", "heading"),
    [("Which of my", "Leaderboard"), ("What should I", "Forecasts"), ("Did my VaR", "Backtests")],
)
def test_the_other_questions_run_as_they_stand(page, question, heading):
    upload(page, desk_file())
    page.get_by_label(question).check()
    press(page, "Run")
    open_report(page)
    expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()


def test_two_files_are_joined_previewed_and_run(page, api):
    returns, variances = garch_path(ROWS)
    days = pd.Index(dates(ROWS), name="date")
    vendor = pd.DataFrame({MARKUP[0]: variances**0.5, "low": 0.7 * variances**0.5}, days)
    upload(page, pd.DataFrame({"loss": -returns}, days).to_csv())
    page.get_by_text("Add a second file").click()
    text = vendor.iloc[30:].drop(days[32]).to_csv()
    file = {"name": "vendor.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("The second file").set_input_files(file)
    expect(page.locator("#preview")).to_contain_text("669 of 700 rows")
    for unit in page.get_by_role("group", name="Your own forecasts").get_by_label("Unit").all():
        unit.select_option("volatility")

    cells = [days[33], *(f"{x:.4g}" for x in (abs(returns[33]), *vendor.iloc[33]))]
    expect(page.locator("#preview tbody tr").nth(2).locator("td")).to_have_text(cells)
    expect(page.locator("#preview svg")).to_have_count(2)
    expect(page.locator("main b, main i")).to_have_count(0)
    press(page, "Run")
    expect(page.locator("#study-outcome")).to_contain_text(MARKUP[0])
    open_report(page)
    request = request_of(page, api)
    assert request["outcome_sign"] == "loss"
    assert request["forecasts"][1]["values"][31:34] == [
        vendor.iloc[31, 1],
        None,
        vendor.iloc[33, 1],
    ]


def prices(seed):
    return 100 * np.exp(garch_path(ROWS, seed=seed)[0].cumsum() / 100)


def test_a_price_file_gives_a_choice_of_model(page):
    upload(page, pd.DataFrame({"Date": dates(ROWS), "Close": prices(0)}).to_csv(index=False))
    press(page, "Run")
    open_report(page)
    expect(page.locator(".advice").first).to_contain_text("Use ")
    expect(page.locator(".ahead")).to_contain_text("Next day")
    expect(page.locator(".ahead")).to_be_in_viewport()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_file_of_profit_and_loss_gives_a_basel_zone(page, api, sign):
    returns, variances = garch_path(ROWS)
    limits = 2.326 * variances**0.5
    table = {"Date": dates(ROWS), "VaR 99%": sign * 1e6 * limits, "Actual P&L": 1e6 * returns}
    upload(page, pd.DataFrame(table).to_csv(index=False))
    press(page, "Run")
    open_report(page)
    assert np.sum((returns < -limits)[-250:]) <= 4
    expect(page.locator(".advice")).to_contain_text("Basel green")


@pytest.mark.parametrize("layout", ["long", "wide", "wide returns"])
def test_a_file_of_many_tickers_gives_a_books_decision(page, layout):
    names = ["AAA", "B/B", MARKUP[0]]
    table = pd.DataFrame({name: prices(seed) for seed, name in enumerate(names)}, dates(ROWS))
    if layout == "long":
        table = table.melt(var_name="ticker", value_name="close", ignore_index=False)
    if layout == "wide returns":
        table = 100 * np.log(table).diff()
    # A name of its own, or the last layout's run would be taken for this one.
    upload(page, table.to_csv(index_label="date"), name=f"{layout}.csv")
    press(page, "Run")
    run = page.locator("#runs li").first
    expect(run).to_contain_text(re.compile(f"{layout}.csv.*Book.*succeeded"))
    # Unlike Playwright's own scrolling, this does not fail if the list is drawn again meanwhile.
    page.locator("#runs").evaluate("list => list.scrollIntoView()")
    expect(run).to_contain_text(f"{layout}.csv · Use ")
    open_report(page)
    expect(page.locator(".advice").first).to_contain_text("Use ")
    page.get_by_role("link", name=MARKUP[0]).first.click()
    expect(page.locator(".advice").first).to_contain_text("Use ")
    expect(page.locator("main b")).to_have_count(0)


def test_a_file_starts_a_monitor_and_a_refused_one_leaves_none(visit, live_server, api):
    with visit(live_server, refusals=1) as page:
        upload(page, desk_file(), name="<i>watched")
        page.get_by_label("Watch it every day").check()
        limit = page.get_by_role("group", name="Your own VaR forecasts")
        limit.get_by_label("Lag").fill("-1")
        press(page, "Run")
        expect(limit.get_by_label("Lag")).to_have_attribute("aria-invalid", "true")
        assert api.get("/v1/monitors").json()["items"] == []

        limit.get_by_label("Lag").fill("1")
        press(page, "Run")
        expect(page.locator("#monitors li")).to_contain_text("<i>watched")
        open_report(page)
        expect(page.locator(".ahead")).to_contain_text("Next day")
        page.goto("/")
        page.on("dialog", lambda dialog: dialog.accept())
        page.locator("#monitors").get_by_role("button", name="Delete").click()
        expect(page.locator("#monitors")).to_be_hidden()


def test_a_file_of_realised_variances_is_not_taken_for_prices(page):
    upload(page, "\n".join(["RV", *map(str, garch_path(ROWS)[1])]))
    press(page, "Run")
    open_report(page)
    expect(page.locator(".facts")).to_contain_text("by the realized variance")


def test_every_model_and_loss_has_a_form_that_the_api_accepts(page, api):
    catalog = api.get("/v1/catalog").json()
    table = pd.read_csv(io.StringIO(desk_file()))
    table["RV"] = garch_path(ROWS)[1] * np.random.default_rng(1).chisquare(78, ROWS) / 78e4
    upload(page, table.assign(RQ=table["RV"] ** 2).to_csv(index=False))
    page.get_by_label("What should I").check()
    page.get_by_text("More options").click()
    page.get_by_label("Target").select_option("variance")
    page.get_by_label("Horizon", exact=True).fill("1")
    measures = {"harq": ("RV", "RQ"), "log_har": ("RV", "none"), "realized_garch": ("RV", "none")}
    answers = {"a": "0.1", "Under": "3", "Over": "1", "b": "-1"}
    answers |= {"Breakpoints": "0", "Slopes": "-1, 2", "Variance": "2", "Regressor": "desk"}

    def choose(item, entry):
        item.get_by_role("combobox").first.select_option(entry["kind"])
        for field in item.get_by_role("textbox").all():
            field.fill(answers[field.evaluate("field => field.labels[0].textContent")])

    for entry in catalog["losses"]:
        press(page, "Add a loss")
        choose(page.get_by_role("group", name="Losses").locator(".item").last, entry)
    for entry in sorted(catalog["models"], key=lambda entry: entry["kind"] == "supplied"):
        if entry["kind"] == "supplied":
            press(page, "Add a regressor")
        choose(page.locator("#study .item").first, entry)
        variance, quarticity = measures.get(entry["kind"], ("none", "none"))
        page.get_by_label("Realised variance column").select_option(variance)
        page.get_by_label("Quarticity column").select_option(quarticity)
        with page.expect_response("**/v1/forecasts") as reply:
            press(page, "Run")
        assert reply.value.ok, reply.value.text()
        assert reply.value.json()["result"]["model"]["name"] == entry["kind"]


def test_faults_stand_beside_their_fields(visit, live_server):
    with visit(live_server, refusals=2) as page:
        upload(page, desk_file())
        page.get_by_label("Which model").check()
        press(page, "Add a model")
        model = page.get_by_role("group", name="Models").locator(".item").last
        model.get_by_role("combobox").first.select_option("riskmetrics")
        model.get_by_text("Options").click()
        model.get_by_label("Decay").fill("1.5")
        model.get_by_text("Options").click()
        press(page, "Run")
        decay = model.get_by_label("Decay")
        expect(decay).to_be_focused()
        expect(decay).to_have_accessible_description(re.compile("^Decay must be less than 1"))

        decay.fill("0.9")
        window = page.get_by_label("Window", exact=True)
        window.fill("5000")
        press(page, "Run")
        expect(window).to_have_attribute("aria-invalid", "true")
        expect(page.locator("[aria-invalid]")).to_have_count(1)


def test_an_ambiguous_file_is_offered_the_option_that_settles_it(visit, live_server):
    with visit(live_server, refusals=1) as page:
        upload(page, "Date,Close\n01/02/2024,10\n02/03/2024,11\n03/04/2024,12\n")
        expect(page.locator("#upload")).to_contain_text("Every date reads two ways")
        expect(page.get_by_label("Decimal mark")).to_be_hidden()
        page.get_by_label("Day first").select_option(index=1)
        press(page, "Read the file again")
        expect(page.locator("#dataset")).to_contain_text("from 2024-02-01 to 2024-04-03")

        page.reload()
        page.get_by_label("Or an earlier upload").select_option(index=1)
        expect(page.get_by_label("Market data column")).to_have_value("Close")


def test_the_example(page):
    page.goto("/")
    press(page, "Run the example")
    open_report(page)
    expect(page.locator(".facts")).to_contain_text("2014-01-06 to 2018-12-31")
    expect(page.locator(".advice").first).to_contain_text("Use ")
    expect(page.get_by_role("region", name="Under qlike").first).to_contain_text("VIX")
    expect(page.locator(".warnings")).to_have_count(0)


def test_a_long_run_shows_progress_and_can_be_cancelled_and_deleted(page, api):
    long = {
        "label": "long",
        "returns": garch_path(6000)[0].tolist(),
        "models": [{"kind": "figarch", "distribution": {"kind": "skew_t"}}],
        "window": {"kind": "expanding"},
    }
    run = api.post("/v1/backtests", json=long, params={"wait": 0}).json()
    report = page.context.new_page()
    report.goto(f"/v1/runs/{run['id']}/report")
    page.goto("/")
    row = page.locator("#runs li").first
    expect(row.locator("progress")).to_have_attribute("value", re.compile(r"^0\.\d"))
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("cancelled")
    expect(report.locator("h2")).to_have_text("This run was cancelled")

    page.on("dialog", lambda dialog: dialog.accept())
    row.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("link", name="long", exact=True)).to_have_count(0)
    assert api.get(f"/v1/runs/{run['id']}").status_code == 404


def test_swagger_ui_works_under_the_policy(page):
    page.goto("/docs")
    page.locator('.opblock-summary:has([data-path="/v1/catalog"])').click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text("linex")


def test_a_key_given_at_the_prompt_serves_every_page(visit, api):
    secret = "0123456789abcdef"
    prompt = {"username": "anyone", "password": secret}
    with serving(workers=1, api_keys=f"desk:{secret}") as url:
        api.base_url, api.headers["Authorization"] = url, f"Bearer {secret}"
        run = post(api, "evaluation")
        # A link to a report, in a browser that has not seen the home page.
        with visit(url, http_credentials=prompt) as page:
            page.goto(f"/v1/runs/{run['id']}/report")
            page.wait_for_selector("body[data-drawn]")
        with visit(url, http_credentials=prompt) as page:
            upload(page, desk_file())
            press(page, "Run")
            open_report(page)
