"""A task in the process pool that reads its input from the parent."""

from contextlib import closing

import pytest

from app.jobs.pool import AbandonedError, Callback, ProcessPool


def test_a_task_calls_its_parent_and_a_failure_there_stops_only_that_task():
    asked = []

    def key(word):
        asked.append(word)
        return len(word)

    def gone(word):
        raise AbandonedError

    with closing(ProcessPool(1)) as pool:
        with pytest.raises(AbandonedError):
            pool.call(longest, ["a"], Callback(gone))
        assert pool.call(longest, ["a", "ccc", "bb"], Callback(key)) == "ccc"
    assert asked == ["a", "ccc", "bb"]


def longest(words, length):
    return max(words, key=length)
