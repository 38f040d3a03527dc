"""Limits read from cgroup folders laid out as the kernel's documentation gives them."""

import os

import pytest

from app import container

GIB = 2**30


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    def lay_out(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setenv("VOLSCORE_CGROUP_ROOT", str(tmp_path))
    monkeypatch.setattr(container, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return lay_out


@pytest.mark.parametrize(
    ("membership", "files", "memory", "cores"),
    [
        ("0::/", {}, None, 64),
        ("0::/", {"memory.max": "max", "cpu.max": "max 100000"}, None, 64),
        ("0::/", {"memory.max": GIB, "cpu.max": "150000 100000"}, GIB, 2),
        ("0::/", {"cpu.max": "10000 100000"}, None, 1),
        ("0::/pod/app", {"pod/memory.max": GIB, "pod/app/memory.max": 2 * GIB}, GIB, 64),
        ("0::/pod/app", {"other/memory.max": GIB, "pod/app/cpu.max": "300000 100000"}, None, 3),
        (
            "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a",
            {
                "memory/memory.limit_in_bytes": GIB,
                "cpu/docker/a/cpu.cfs_quota_us": 400000,
                "cpu/docker/a/cpu.cfs_period_us": 100000,
            },
            GIB,
            4,
        ),
        (
            "4:memory:/\n1:cpu:/",
            {
                "memory/memory.limit_in_bytes": 9223372036854771712,
                "cpu/cpu.cfs_quota_us": -1,
                "cpu/cpu.cfs_period_us": 100000,
            },
            None,
            64,
        ),
    ],
)
def test_the_tightest_limit_binds(lay_out, membership, files, memory, cores):
    lay_out(membership, files)
    assert (container.memory_limit(), container.cores()) == (memory, cores)
