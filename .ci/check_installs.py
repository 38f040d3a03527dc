"""Each way of installing volscore gives a working service, away from the checkout.

These take minutes and reach the package index, so they are apart from the other tests.
"""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.service import Service
from tests.main_job import do_the_main_job

ROOT = Path(__file__).parents[1]
LOCK = ROOT / "requirements.lock"


def run(*command, **options):
    subprocess.run(command, check=True, **options)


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
    service = Service("serve", "--port", "0", program=folder / "venv/bin/volscore")
    with service, service.ready().client() as client:
        do_the_main_job(client)


def test_the_wheel_on_the_newest_python(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
    [wheel] = tmp_path.glob("dist/*.whl")
    install_and_serve(tmp_path, wheel, newest_python())


def test_an_install_from_git(tmp_path):
    install_and_serve(tmp_path, f"git+{ROOT.as_uri()}")
