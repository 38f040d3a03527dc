"""Limits read from cgroup folders laid out as the kernel's documentation gives them."""

import os

import pytest

from app import container
from app.settings import Settings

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


@pytest.mark.parametrize(
    ("files", "workers", "body_mebibytes", "upload_mebibytes"),
    [
        ({}, 8, 32, 256),
        ({"cpu.max": "200000 100000"}, 2, 32, 256),
        ({"memory.max": GIB}, 1, 8, 64),
        ({"memory.max": 2 * GIB}, 3, 16, 128),
        ({"memory.max": 64 * GIB}, 8, 32, 256),
    ],
)
def test_defaults_fit_the_container(lay_out, files, workers, body_mebibytes, upload_mebibytes):
    lay_out("0::/", files)
    settings = Settings()
    assert settings.workers == workers
    assert settings.max_body_bytes == body_mebibytes * 2**20
    assert settings.max_upload_bytes == upload_mebibytes * 2**20
    assert Settings(workers=20, max_body_bytes=GIB).workers == 20
