"""Chromium on a live service. `.ci/browser` runs these checks; `make test` does not."""

import shutil
from contextlib import contextmanager

import httpx
import pytest

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_PATIENCE_MILLISECONDS = 60_000


@pytest.fixture(scope="session")
def visit():
    """`with visit(url) as page`: fails on any console error, or request to another host."""
    from playwright.sync_api import expect, sync_playwright

    program = shutil.which("chromium")
    assert program, "put Chromium on PATH; .ci/browser installs Debian's"
    expect.set_options(timeout=_PATIENCE_MILLISECONDS)

    @contextmanager
    def visiting(url, refusals=0, **options):
        """`refusals` is how many 422s to expect, each of which Chromium logs as an error."""
        with browser.new_context(base_url=url, **options) as context:
            context.set_default_timeout(_PATIENCE_MILLISECONDS)
            errors, requests = [], []
            context.on("console", lambda line: line.type == "error" and errors.append(line.text))
            context.on("weberror", lambda event: errors.append(str(event.error)))
            context.on("request", lambda request: requests.append(request.url))
            yield context.new_page()
        assert [error for error in errors if "status of 422" not in error] == []
        assert len(errors) == refusals
        assert requests
        assert [to for to in requests if not to.removeprefix("blob:").startswith(f"{url}/")] == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield visiting
        browser.close()


@pytest.fixture
def page(visit, live_server):
    with visit(live_server) as page:
        yield page


@pytest.fixture
def api(live_server):
    with httpx.Client(base_url=live_server, timeout=90, trust_env=False) as client:
        yield client
