"""A backtest and a monitor, by the client of docs/clients.md. Takes the service's URL."""

import os
import sys

from arch.data import sp500
from volscore_client import AuthenticatedClient
from volscore_client.api.create_and_read_runs import create_backtest, get_backtest
from volscore_client.api.monitors import append_monitor_rows, create_monitor, list_monitor_events
from volscore_client.api.runs import get_run_charts
from volscore_client.models import (
    BacktestGarch,
    BacktestRequest,
    BacktestRiskMetrics,
    BacktestRun,
    Charts,
    MonitorEvents,
    MonitorRequest,
    MonitorRows,
    MonitorState,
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

# A monitor takes its history once, and then a row a day.
closes = sp500.load()["Adj Close"].tail(600)
days, prices = closes.index.strftime("%Y-%m-%d").tolist(), closes.tolist()
definition = MonitorRequest(
    models=[BacktestRiskMetrics(kind="riskmetrics")],
    window=Window(size=250),
    tail_probabilities=[0.01],
)
state = create_monitor.sync(client=client, body=definition)
for part in (slice(-1), slice(-1, None)):
    if isinstance(state, MonitorState):
        rows = MonitorRows(dates=days[part], prices=prices[part], scale=100)
        state = append_monitor_rows.sync(state.id, client=client, body=rows)
if not isinstance(state, MonitorState):
    sys.exit(f"No state: {state}")
print(f"After {state.last_date}, the VaR is {state.next_[0].risk[0].value_at_risk:.2f}")

events = list_monitor_events.sync(state.id, client=client)
for event in events.items if isinstance(events, MonitorEvents) else []:
    print(f"{event.date} {event.kind}: {event.detail}")
