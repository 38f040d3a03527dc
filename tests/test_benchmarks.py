"""`make bench` fails on a miss, and on a known miss that has grown worse than its floor."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from benchmarks.__main__ import main
from benchmarks.harness import Finding, KnownMiss, speedup

SLOW, LATE = KnownMiss("slow", 20), KnownMiss("late", 6.5, higher_is_better=False)


@pytest.mark.parametrize(
    ("finding", "status"),
    [
        (Finding("no target", "1"), 0),
        (speedup("met", 1, 60, at_least=50), 0),
        (speedup("missed", 1, 25, at_least=50), 1),
        (replace(speedup("above its floor", 1, 25, at_least=50), known=SLOW), 0),
        (replace(speedup("below its floor", 1, 19, at_least=50), known=SLOW), 1),
        (Finding("soon enough", "6 s", met=False, known=LATE, figure=6), 0),
        (Finding("too late", "7 s", met=False, known=LATE, figure=7), 1),
        (Finding("with no figure", "6 s", met=False, known=LATE), 1),
    ],
)
def test_the_exit_status(finding, status, monkeypatch):
    monkeypatch.setitem(sys.modules, "benchmarks.one", SimpleNamespace(run=lambda: [finding]))
    monkeypatch.setattr("os.environ", {})
    assert main(["one"]) == status
