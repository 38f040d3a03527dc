"""A portfolio, from a file on the home page to its report."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.check_home import open_report, press, request_of, upload
from tests.portfolios.helpers import dates, market
from tests.report.samples import MARKUP


def test_a_file_of_prices_gives_a_portfolios_var(page, api):
    prices = 100 * np.cumprod(1 + market(4, 600)[0], axis=0)
    table = pd.DataFrame(prices, dates(600), ["AAA", "BBB", MARKUP[0], "DDD"])
    upload(page, table.to_csv(index_label="date"), name="funds.csv")
    page.get_by_label("What is my portfolio").check()
    for place, money in enumerate(("1000000", "-400000", "700000")):
        press(page, "Add a position")
        page.get_by_label("Asset", exact=True).last.select_option(index=place)
        page.get_by_label("Held").last.fill(money)
    page.get_by_label("Positions are").select_option("money")
    press(page, "Run")
    ended = re.compile("funds.csv.*Portfolio.*succeeded")
    expect(page.locator("#runs li").first).to_contain_text(ended)
    open_report(page)
    expect(page.locator(".verdict").first).to_contain_text("The largest shares of the ES")
    expect(page.get_by_text("The next correlation matrix")).to_be_visible()
    assert [each["value"] for each in request_of(page, api)["positions"]] == [1e6, -4e5, 7e5]
