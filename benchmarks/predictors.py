"""What optimal forecasts cost: the paper's experiment, and a predictor inside a backtest."""

import numpy as np
from arch import arch_model

from app.schemas.backtest import BacktestRequest
from app.schemas.simulation import SimulationRequest
from app.services import simulation, warm_up
from app.services.backtest import backtest
from benchmarks.backtests import study
from benchmarks.harness import Finding, duration, fastest, speedup
from tests.support import sp500_returns

LOSSES = [{"kind": "linex", "a": 0.5}, {"kind": "linlin", "under": 0.95, "over": 0.05}]


def run():
    warm_up()
    yield experiment()
    yield from overheads()


def experiment():
    request = SimulationRequest.model_validate(SimulationRequest.model_json_schema()["examples"][0])
    ours, _ = fastest(lambda: simulation.simulate(request), 9)
    returns = np.random.default_rng(0).standard_normal(100)
    model = arch_model(returns, mean="Zero").fix([0.05, 0.2, 0.75])
    peer, _ = fastest(
        lambda: model.forecast(horizon=50, method="simulation", simulations=20_000), 9
    )
    work = "Christoffersen and Diebold's experiment, against arch drawing its 20,000 × 50 paths"
    return speedup(work, ours, peer, 1, "ours also finds and scores four predictors")


def overheads():
    def seconds(predictor):
        body = study(sp500_returns().to_numpy(), 1000, predictor=predictor)
        request = BacktestRequest.model_validate(body | {"target": "return"})
        return fastest(lambda: backtest(request), 7)[0]

    plain = seconds({"kind": "mean"})
    for loss in LOSSES:
        optimal = seconds({"kind": "optimal", "loss": loss})
        yield Finding(
            f"An optimal {loss['kind']} predictor in 1,000 GARCH(1,1) refits, against the mean",
            f"{optimal / plain - 1:+.0%}",
            "≤ +25%",
            optimal <= 1.25 * plain,
            f"{duration(optimal)} against {duration(plain)}",
        )
