"""Each way of installing volscore gives a working service, away from the checkout.

These take minutes and reach the package index, so they are apart from the other tests. No Docker
engine is needed: the Dockerfile's own build steps run in a temporary folder.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from benchmarks.service import Service, environment

ROOT = Path(__file__).parents[1]
LOCK = ROOT / "requirements.lock"
SECRETS = {"POSTGRES_PASSWORD": "a/b@c", "VOLSCORE_API_KEYS": "desk:0123456789abcdef"}


def run(*command, **options):
    subprocess.run(command, check=True, **options)


def do_the_main_job(service):
    """Every kind of run and a monitor, from the schema's examples, and every page's files."""
    with service.ready().client(headers={"Authorization": "Bearer 0123456789abcdef"}) as client:
        schema = client.get("/openapi.json").json()

        def example(path):
            body = schema["paths"][path]["post"]["requestBody"]["content"]["application/json"]
            name = body["schema"]["$ref"].rpartition("/")[2]
            return schema["components"]["schemas"][name]["examples"][0]

        queued = ("backtest", "simulation", "book", "portfolio")
        for kind in ("evaluation", "forecast", "var-evaluation", *queued):
            created = client.post(f"/v1/{kind}s", json=example(f"/v1/{kind}s")).raise_for_status()
            wait = {"wait": 60} if created.status_code == 202 else {}
            stored = client.get(created.headers["location"], params=wait).json()
            assert stored["status"] == "succeeded", stored
        monitor = client.post("/v1/monitors", json=example("/v1/monitors")).headers["location"]
        rows = example("/v1/monitors/{id}/rows")
        assert client.post(f"{monitor}/rows", json=rows).json()["rows"] == len(rows["dates"])
        client.get(f"{monitor}/report?download=true").raise_for_status()
        for page in ("/docs", "/", f"/v1/runs/{stored['id']}/report"):
            html = client.get(page).raise_for_status().text
            for address in re.findall(r'<(?:script|link)[^>]* (?:src|href)="(/[^"]+)"', html):
                client.get(address).raise_for_status()


def newest_python():
    """Of those on the path and those that pyenv has."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = {sys.version_info.minor: sys.executable}
    for program in (path for folder in folders for path in folder.glob("python3.*")):
        minor = program.suffix[1:]
        if minor.isdigit() and not subprocess.run([program, "-V"], capture_output=True).returncode:
            found[int(minor)] = program
    return found[max(found)]


def install_and_serve(folder, requirement, python=sys.executable):
    run(python, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", "--quiet", "--constraint", LOCK, requirement)
    with Service("serve", "--port", "0", program=folder / "venv/bin/volscore") as service:
        do_the_main_job(service)


def test_the_wheel_on_the_newest_python(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
    [wheel] = tmp_path.glob("dist/*.whl")
    install_and_serve(tmp_path, wheel, newest_python())


def test_an_install_from_git(tmp_path):
    install_and_serve(tmp_path, f"git+{ROOT.as_uri()}")


def stages():
    """The Dockerfile's instructions, stage by stage."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    return [re.findall(r"^([A-Z]+) (.*)$", stage, re.M) for stage in text.split("FROM ")[1:]]


def test_the_images_steps(tmp_path):
    base, build, final = stages()
    folders = dict(value.split("=") for word, value in base if value.count("=/"))
    variables = {name: f"{tmp_path}{folder}" for name, folder in folders.items()}
    binaries = Path(variables["VIRTUAL_ENV"]) / "bin"
    variables["PATH"] = f"{binaries}:{Path(sys.executable).parent}:{os.environ['PATH']}"

    source = tmp_path / "source"
    source.mkdir()
    for word, value in build:
        if word == "COPY":
            *names, target = value.split()
            for name in names:
                copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
                copy(ROOT / name, source / target)
        elif word == "RUN":
            run("sh", "-c", value, cwd=source, env=environment() | variables)
    shutil.rmtree(source)
    assert not (binaries / "pytest").exists()
    assert list(Path(variables["NUMBA_CACHE_DIR"]).rglob("*.nbc"))

    final = dict(final)
    assert final["USER"] not in ("0", "root")
    [program], arguments = json.loads(final["ENTRYPOINT"]), json.loads(final["CMD"])
    arguments = [argument.replace("0.0.0.0", "127.0.0.1") for argument in arguments]
    with Service(
        *(*arguments, "--port", "0"),
        program=binaries / program,
        variables=variables,
        database_url="",
        api_keys=SECRETS["VOLSCORE_API_KEYS"],
    ) as service:
        do_the_main_job(service)
        port = service.url.rpartition(":")[2]
        check = json.loads(final["HEALTHCHECK"].partition("CMD ")[2].replace("8000", port))
        run(*check, env=environment() | variables)
    assert subprocess.run(check, env=environment() | variables, capture_output=True).returncode
    assert list(Path(variables["XDG_DATA_HOME"]).rglob("*.sqlite"))


def compose_config(folder, variables):
    # On a copy, which keeps any .env of the checkout out of it.
    shutil.copy(ROOT / "docker-compose.yml", folder)
    return subprocess.run(
        ["docker-compose", "config"],
        cwd=folder,
        env={"PATH": os.environ["PATH"], **variables},
        capture_output=True,
        text=True,
    )


def test_the_compose_file(tmp_path):
    done = compose_config(tmp_path, SECRETS)
    assert done.returncode == 0, done.stderr
    services = yaml.safe_load(done.stdout)["services"]
    assert set(services) == {"postgres", "migrate", "api", "worker"}
    assert services["api"]["environment"]["VOLSCORE_WORKERS"] == "0"
    assert not {"ports", "container_name"} & set(services["worker"]), "it could not be scaled"


@pytest.mark.parametrize("missing", SECRETS)
def test_compose_has_no_default_secret(tmp_path, missing):
    done = compose_config(tmp_path, {name: SECRETS[name] for name in SECRETS.keys() - {missing}})
    assert done.returncode
    assert missing in done.stderr
