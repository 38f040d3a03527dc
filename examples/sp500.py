"""Rank three forecasts of the S&P 500's daily variance, then forecast its next return."""

import numpy as np
from arch.data import sp500, vix
from service import Service, iso_dates, options, show, show_warnings

arguments = options(__doc__).parse_args()
service = Service(arguments.url, arguments.key)

history = 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()
implied = vix.load()["vix"].reindex(history.index).dropna()
days = implied.index

# Each series is labelled by the day on which it was known, so `lag` moves it to the day after.
rolling = (history**2).rolling(60).mean()
ewma = (history**2).ewm(alpha=0.06, adjust=False).mean()
evaluation = service.run(
    "evaluations",
    label="S&P 500: three variance forecasts",
    returns=history[days].tolist(),
    dates=iso_dates(implied),
    forecasts=[
        {"name": "60-day average", "values": rolling[days].tolist(), "lag": 1},
        {
            "name": "VIX",
            "values": implied.tolist(),
            "unit": "volatility",
            "periods_per_year": 252,
            "lag": 1,
        },
        {"name": "RiskMetrics", "values": ewma[days].tolist(), "lag": 1},
    ],
)
print(f"S&P 500, percent returns, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}")
print(evaluation["result"]["verdict"])
decision = evaluation["result"]["decision"]
print(f"For a program: status {decision['status']}, use {decision['use']}")
show_warnings(evaluation)
for score in evaluation["result"]["scores"]:
    show(
        f"Ranking under {score['loss']['kind']}",
        ["Forecast", "Rank", "Mean loss", "May be the best"],
        [
            [
                r["name"],
                r["rank"],
                f"{r['mean_loss']:.4f}",
                "yes" if r["in_confidence_set"] else "no",
            ]
            for r in score["ranking"]
        ],
    )

losses = {
    "LINEX, a = 0.5 (too high costs more)": {"kind": "linex", "a": 0.5},
    "linlin, 0.95 to 0.05 (too low costs more)": {"kind": "linlin", "under": 0.95, "over": 0.05},
}
forecast = service.run(
    "forecasts",
    label="S&P 500: the next day",
    returns=history.tolist(),
    model={"kind": "garch"},
    losses=list(losses.values()),
    tail_probabilities=[0.01],
)
(tomorrow,) = forecast["result"]["steps"]
(risk,) = tomorrow["risk"]
figures = {
    "Expected return": tomorrow["mean"],
    "Volatility": tomorrow["variance"] ** 0.5,
    **{
        f"Best forecast under {name}": optimal["value"]
        for name, optimal in zip(losses, tomorrow["optimal"], strict=True)
    },
    "1% value at risk": risk["value_at_risk"],
    "1% expected shortfall": risk["expected_shortfall"],
}
show(
    f"The trading day after {history.index[-1]:%Y-%m-%d}, by GARCH(1,1)",
    ["", "Percent"],
    [[name, f"{value:.3f}"] for name, value in figures.items()],
)
show_warnings(forecast)
