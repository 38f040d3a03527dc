"""Earlier releases, taken from git's history, to run beside today's code."""

import subprocess
from pathlib import Path

RELEASES = {"0.1.0": "9e5afb8", "0.2.0": "b4ca31f"}
"""The commit of each version."""
COMMIT, VERSION = RELEASES["0.1.0"], "0.1.0"


def unpack_release(folder, version=VERSION):
    """Put it in `folder`, and give the variables under which this Python imports it as `app`."""
    root = Path(__file__).parents[1]
    command = ["git", "archive", RELEASES[version], "app", "alembic"]
    archive = subprocess.check_output(command, cwd=root)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    metadata = Path(folder) / f"volscore-{version}.dist-info" / "METADATA"
    metadata.parent.mkdir()
    metadata.write_text(f"Metadata-Version: 2.1\nName: volscore\nVersion: {version}\n")
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
