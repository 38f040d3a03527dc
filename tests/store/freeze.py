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
from tests.report.samples import dates
from tests.support import garch_returns

SMALLER = {"simulation": {"horizon": 2, "replications": 1000}}
DATES, RETURNS = dates(40), garch_returns(40).round(3).tolist()
LONG_CSV = "date,ticker,close\n2024-01-02,A,1\n2024-01-02,B,3\n2024-01-03,A,2\n2024-01-03,B,4\n"
MONITOR = {
    "models": [{"kind": "riskmetrics"}, {"kind": "historical_average"}],
    "window": {"size": 20},
    "tail_probabilities": [0.05],
}


def freeze(database):
    settings = {"database_url": f"sqlite:///{database}"}
    with closing(sqlite3.connect(database)) as connection:
        with server(workers=1, **settings) as service, service.ready().client() as client:
            client.post("/v1/datasets?name=prices", content=PRICES_CSV).raise_for_status()
            for kind in KINDS:
                body = example(kind, label=kind, **SMALLER.get(kind, {}))
                create(client, kind, body, headers={"Idempotency-Key": kind})
            client.post("/v1/datasets?name=long", content=LONG_CSV).raise_for_status()
            monitor = client.post("/v1/monitors", json=MONITOR).raise_for_status()
            rows = {"dates": DATES[:-1], "returns": RETURNS[:-1]}
            client.post(f"{monitor.headers['location']}/rows", json=rows).raise_for_status()
            until(lambda: not connection.execute("SELECT 1 FROM workflow_status").fetchall())
            service.process.terminate()
            service.process.wait()
        with server(workers=0, **settings) as service, service.ready().client() as client:
            create(client, "backtest", example("backtest", label="left in the queue"), wait=0)
        return "\n".join(connection.iterdump()) + "\n"


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        Path(sys.argv[1]).write_text(freeze(Path(folder) / "frozen.sqlite"), encoding="utf-8")
