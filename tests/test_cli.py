"""The `volscore` command and its settings."""

import json
import signal
import socket
import subprocess

import pytest
from pydantic import ValidationError

from app.api.server import listen
from app.errors import SetupError
from app.settings import Settings
from benchmarks.service import VOLSCORE, environment, until, worker
from tests.jobs.harness import end_and_leave_nothing


def volscore(*arguments, **settings):
    # Should a refusal ever fail to come, this URL stops the command before it serves.
    variables = environment(database_url="none", workers=0, **settings)
    return subprocess.run(
        [VOLSCORE, *arguments], env=variables, capture_output=True, text=True, timeout=120
    )


def test_with_no_keys_only_loopback_is_served():
    done = volscore("serve", "--host", "0.0.0.0", "--port", "0")
    assert done.returncode == 1
    assert done.stderr.startswith("With no keys")
    assert "VOLSCORE_ALLOW_UNAUTHENTICATED" in done.stderr


def test_a_bad_setting_is_named_and_its_secret_is_not_shown():
    done = volscore("serve", api_keys="desk:good,a-bare-secret", poll_seconds="soon")
    assert done.returncode == 1
    assert done.stderr.startswith("VOLSCORE_API_KEYS: entry 2 must be owner:secret")
    assert "VOLSCORE_POLL_SECONDS" in done.stderr
    assert "bare" not in done.stderr


@pytest.mark.slow
def test_the_schema_is_printed_with_no_database(client):
    assert json.loads(volscore("openapi").stdout) == client.get("/openapi.json").json()


@pytest.mark.slow
def test_a_kill_during_the_first_compilation_leaves_no_process(tmp_path):
    with worker(workers=1, variables={"NUMBA_CACHE_DIR": str(tmp_path)}) as service:
        until(lambda: any(child.cpu_times().user > 0.5 for child in service.descendants()))
        end_and_leave_nothing(service, signal.SIGKILL)


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SetupError, match="--port"):
        listen(*taken.getsockname())


def test_lists_are_read_from_the_environment(monkeypatch):
    monkeypatch.setenv("VOLSCORE_API_KEYS", "a:x:y, b:z")
    monkeypatch.setenv("VOLSCORE_CORS_ORIGINS", "https://A.example.com, http://localhost:3000")
    monkeypatch.setenv("VOLSCORE_WORKERS", "")
    settings = Settings()
    keys = [(key.owner, key.secret.get_secret_value()) for key in settings.api_keys]
    assert keys == [("a", "x:y"), ("b", "z")]
    assert settings.cors_origins == ["https://a.example.com", "http://localhost:3000"]
    assert settings.workers >= 1
    assert "x:y" not in repr(settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"api_keys": " "},
        {"api_keys": "desk:"},
        {"api_keys": ":secret"},
        {"api_keys": "a:same,b:same"},
        {"cors_origins": "*"},
        {"cors_origins": "https://example.com/"},
        {"workers": -1},
        {"max_run_seconds": "nan"},
    ],
)
def test_a_setting_that_would_be_unsafe_or_useless_is_refused(settings):
    with pytest.raises(ValidationError):
        Settings(**settings)
