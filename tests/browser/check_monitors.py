"""The morning view of many desks, and a monitor's page once its history has been amended."""

from datetime import date

import numpy as np
from playwright.sync_api import expect

from tests.monitors.helpers import Watch, history, part


def test_forty_desks_have_a_line_each_and_the_worst_come_first(page, api, tmp_path):
    dates = np.busday_offset(date.today(), np.arange(-260, 0), roll="forward").astype(str).tolist()
    sound, low = (history(260, limit=limit) | {"dates": dates} for limit in (2.2, 1.0))
    desks = [Watch(api, label=f"Desk {number}") for number in range(39)]
    desks.append(Watch(api, label="<i>Rates"))
    try:
        desks[0].append(sound)
        desks[1].append(part(sound, 0, 240))
        desks[2].append(low)
        desks[2].append(sound, amend=True, reason="Recalibrated")
        desks[-1].append(sound | {"returns": sound["returns"][:230] + [None] * 30})
        page.goto("/")
        lines = page.locator("#monitors li")
        expect(lines).to_have_count(40)
        for text in ("<i>Rates", "Alarm", dates[229], "with missing days", "desk turned red"):
            expect(lines.first).to_contain_text(text)
        expect(lines.filter(has_text="rejection cleared")).to_contain_text("green")
        assert max(line.bounding_box()["height"] for line in lines.all()) < 40
        page.screenshot(path=tmp_path / "home.png", full_page=True)

        page.goto(f"{desks[2].path}/report")
        expect(page.locator(".answer")).to_contain_text("which cleared a rejection")
        expect(page.get_by_text("Recalibrated")).to_be_visible()
        page.screenshot(path=tmp_path / "report.png", full_page=True)
    finally:
        for desk in desks:
            api.delete(desk.path)
