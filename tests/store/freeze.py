"""Write a small database of this release as SQL: `python -m tests.store.freeze FILE`.

Freeze one when a release changes the tables or the stored format. Once a release is out, its file
is never written again: every later release has to open it.
"""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from app.jobs.kinds import KINDS
from benchmarks.service import server, until
from tests.api.helpers import PRICES_CSV, create, example

SMALLER = {"simulation": {"horizon": 2, "replications": 1000}}


def freeze(database):
    settings = {"database_url": f"sqlite:///{database}"}
    with closing(sqlite3.connect(database)) as connection:
        with server(workers=1, **settings) as service, service.ready().client() as client:
            client.post("/v1/datasets?name=prices", content=PRICES_CSV).raise_for_status()
            for kind in KINDS:
                body = example(kind, label=kind, **SMALLER.get(kind, {}))
                create(client, kind, body, headers={"Idempotency-Key": kind})
            until(lambda: not connection.execute("SELECT 1 FROM workflow_status").fetchall())
            service.process.terminate()
            service.process.wait()
        with server(workers=0, **settings) as service, service.ready().client() as client:
            create(client, "backtest", example("backtest", label="left in the queue"), wait=0)
        return "\n".join(connection.iterdump()) + "\n"


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        Path(sys.argv[1]).write_text(freeze(Path(folder) / "frozen.sqlite"), encoding="utf-8")
