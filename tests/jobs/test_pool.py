"""Tasks in the process pool: reading from the parent, and outliving a stop signal."""

import os
from contextlib import closing

import pytest

from app.jobs.pool import STOP_SIGNALS, AbandonedError, Callback, ProcessPool, stop_idle_children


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


def test_no_stop_signal_ends_a_child_or_the_process_that_it_forks_from():
    with closing(ProcessPool(1)) as pool:
        family = pool.call(os.getpid), pool.call(os.getppid)
        for process in family:
            for stop_signal in STOP_SIGNALS:
                os.kill(process, stop_signal)
        assert (pool.call(os.getpid), pool.call(os.getppid)) == family


def test_an_idle_child_can_be_ended_and_a_new_one_takes_its_place():
    with closing(ProcessPool(1)) as pool:
        first = pool.call(os.getpid)
        stop_idle_children()
        with pytest.raises(ProcessLookupError):
            os.kill(first, 0)
        assert pool.call(os.getpid) != first
