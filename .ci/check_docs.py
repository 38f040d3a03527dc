"""The commands and requests that the docs show, run against a live service.

Each page's `sh` blocks run in one shell, in order, in a scratch folder that looks like a checkout.
A block is passed over only under a comment `<!-- not run: the reason -->`. The `json` blocks under
`<!-- reply -->` must be parts of what the page's commands printed, in order.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.service import serving

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)```", re.S)
# A refusal must fail the check, and jq must not turn a missing field into a quiet null.
PRELUDE = """set -euo pipefail
curl() { command curl --noproxy '*' --silent --show-error --fail-with-body "$@"; }
jq() { command jq --exit-status "$@"; }
"""


def blocks(page, language, mark=""):
    found = BLOCK.findall(page.read_text())
    return [text for comment, kind, text in found if (kind, comment) == (language, mark)]


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def is_part_of(shown, real):
    """Whether an abridged reply agrees with the real one, to the digits that it shows."""
    if isinstance(shown, dict):
        return all(key in real and is_part_of(value, real[key]) for key, value in shown.items())
    if isinstance(shown, list):
        return len(shown) <= len(real) and all(map(is_part_of, shown, real))
    if isinstance(shown, float):
        return round(real, len(repr(shown).partition(".")[2])) == shown
    return shown == real


@pytest.fixture(scope="module")
def url():
    with serving() as address:
        yield address


@pages_with("sh")
def test_shell_commands(page, url, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    script = "".join(f"cd {tmp_path}\n{text}" for text in blocks(page, "sh"))
    script = re.sub(r"(http://)?(127\.0\.0\.1|localhost):8000", url, script)
    done = subprocess.run(
        ["bash", "-c", PRELUDE + script],
        env=os.environ | {"VOLSCORE_URL": url},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    printed = done.stdout
    for shown in blocks(page, "json", "reply"):
        real, end = json.JSONDecoder().raw_decode(printed)
        printed = printed[end:].lstrip()
        assert is_part_of(json.loads(shown), real), real


@pages_with("python")
def test_python_snippets(page):
    subprocess.run([sys.executable, "-c", "\n".join(blocks(page, "python"))], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
