"""Backtest two models with the client that docs/clients.md generates. Takes the service's URL."""

import os
import sys

from arch.data import sp500
from volscore_client import AuthenticatedClient
from volscore_client.api.create_and_read_runs import create_backtest, get_backtest
from volscore_client.api.runs import get_run_charts
from volscore_client.models import (
    BacktestGarch,
    BacktestRequest,
    BacktestRiskMetrics,
    BacktestRun,
    Charts,
    RunStatus,
    Window,
)

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
# A service with no keys ignores the token.
client = AuthenticatedClient(url, token=os.environ.get("VOLSCORE_API_KEY", "none"))

request = BacktestRequest(
    prices=sp500.load()["Adj Close"].tail(2000).tolist(),
    scale=100,
    models=[BacktestGarch(kind="garch"), BacktestRiskMetrics(kind="riskmetrics")],
    window=Window(size=1000),
)
run = create_backtest.sync(client=client, body=request)
while isinstance(run, BacktestRun) and run.status in (RunStatus.QUEUED, RunStatus.RUNNING):
    run = get_backtest.sync(run.id, client=client, wait=30)
if not isinstance(run, BacktestRun) or run.result is None:
    sys.exit(f"No result: {run}")

evaluation = run.result.horizons[0].evaluation
print(evaluation.verdict)
for standing in evaluation.scores[0].ranking:
    print(f"{standing.rank}. {standing.name}: {standing.mean_loss:.4f}")

charts = get_run_charts.sync(run.id, client=client)
if isinstance(charts, Charts):
    print(f"{len(charts.items)} charts; see them at {url}/v1/runs/{run.id}/report")
