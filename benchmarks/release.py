"""The first release, taken from git's history, to run beside today's code."""

import subprocess
from pathlib import Path

COMMIT, VERSION = "9e5afb8", "0.1.0"


def unpack_release(folder):
    """Put it in `folder`, and give the variables under which this Python imports it as `app`."""
    root = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", COMMIT, "app", "alembic"], cwd=root)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    metadata = Path(folder) / f"volscore-{VERSION}.dist-info" / "METADATA"
    metadata.parent.mkdir()
    metadata.write_text(f"Metadata-Version: 2.1\nName: volscore\nVersion: {VERSION}\n")
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
