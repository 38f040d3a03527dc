"""Faults that take real processes and real time. `.ci/faults` runs them, side by side."""

from contextlib import ExitStack

import pytest

from benchmarks.postgres import Postgres


@pytest.fixture
def started():
    """`started(thing)` enters it, and it is left when the test ends."""
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def own_postgres(started):
    return started(Postgres(fsync="off"))
