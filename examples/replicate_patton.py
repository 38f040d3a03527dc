"""Patton (2011): how a noisy proxy misleads each loss (Tables 1 and 2), and a 60-day average
against RiskMetrics under robust losses (Table 3).

Tables 1 and 2 need no data. The IBM data of Table 3 are not public: the S&P 500 stands in.
"""

import numpy as np
import pandas as pd
from arch.data import sp500
from service import Service, options, show

DAYS, START_UP = 2500, 272

LOSSES = ["mse", "qlike", "mse_log", "mse_sd", "mse_prop", "mae", "mae_log", "mae_sd", "mae_prop"]
DISTORTIONS = {
    "r², normal": ("proxy=squared_return", [1, 1, 0.28, 0.64, 3, 0.45, 0.45, 0.45, 2.36]),
    "r², t(10)": (
        "proxy=squared_return&degrees_of_freedom=10",
        [1, 1, 0.25, 0.60, 4, 0.39, 0.39, 0.39, 2.55],
    ),
    "r², t(6)": (
        "proxy=squared_return&degrees_of_freedom=6",
        [1, 1, 0.22, 0.56, 6, 0.34, 0.34, 0.34, 2.73],
    ),
    "Range": ("proxy=range", [1, 1, 0.85, 0.92, 1.41, 0.83, 0.83, 0.83, 1.19]),
    "RV, 13": (
        "proxy=realized_variance&intervals=13",
        [1, 1, 0.91, 0.96, 1.15, 0.95, 0.95, 0.95, 1.10],
    ),
    "RV, 78": (
        "proxy=realized_variance&intervals=78",
        [1, 1, 0.98, 0.99, 1.03, 0.99, 0.99, 0.99, 1.02],
    ),
}

SHAPES = [1, 0, -1, -2, -5]
PUBLISHED_SQUARED = [-1.58, -0.59, 1.30, 1.94, -0.17]
PUBLISHED_REALIZED = [-1.35, -0.13, -1.55, 2.41, 0.65]

parser = options(__doc__)
parser.add_argument(
    "realized",
    nargs="?",
    help="a CSV file of decimal `open_to_close` returns and their `rv5`, oldest first, which adds "
    "the realised-variance column (default: closing prices of the S&P 500, squared returns only)",
)
arguments = parser.parse_args()
service = Service(arguments.url, arguments.key)

columns = []
for query, published in DISTORTIONS.values():
    items = service.call(f"/v1/proxy-distortions?{query}")["items"]
    factors = {item["loss"]: item["factor"] for item in items}
    columns.append([f"{factors[x]:.4f} ({p:.2f})" for x, p in zip(LOSSES, published, strict=True)])
show(
    "Tables 1 and 2: each loss's best forecast over the true variance (the paper's in brackets)",
    ["Loss", *DISTORTIONS],
    zip(LOSSES, *columns, strict=True),
)
print("Ours are exact. The paper approximates mae_prop, and mse_log under realised variance.")

if arguments.realized:
    try:
        days = pd.read_csv(arguments.realized, usecols=["open_to_close", "rv5"]).dropna()
    except (OSError, ValueError) as error:
        parser.error(f"cannot read `open_to_close` and `rv5` from {arguments.realized}: {error}")
    source, returns = arguments.realized, 100 * days["open_to_close"]
else:
    source, returns = "the S&P 500", 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()
if len(returns) < DAYS + START_UP:
    parser.error(f"{source} has {len(returns)} days, and the study needs {DAYS + START_UP}")

# Both forecasts are made from daily returns, whichever proxy then judges them.
study = {
    "returns": returns.tolist()[-DAYS:],
    "losses": [{"kind": "robust", "b": b} for b in SHAPES],
    "dm": {"variance": "newey_west"},
}
backtest = service.run(
    "backtests",
    label="Patton (2011), squared returns",
    returns=returns.tolist(),
    window={"kind": "expanding", "size": len(returns) - DAYS},
    models=[{"kind": "moving_average", "length": 60}, {"kind": "riskmetrics"}],
    losses=study["losses"],
    dm=study["dm"],
)
results = {"Squared return": (backtest["result"]["horizons"][0]["evaluation"], PUBLISHED_SQUARED)}
if arguments.realized:
    evaluation = service.run(
        "evaluations",
        label="Patton (2011), realised variance",
        realized_variance=(100**2 * days["rv5"]).tolist()[-DAYS:],
        forecasts=service.call(f"/v1/runs/{backtest['id']}/series")["forecasts"],
        **study,
    )
    results["5-minute RV"] = (evaluation["result"], PUBLISHED_REALIZED)

header, columns = ["Loss"], []
for proxy, (result, published) in results.items():
    header += [proxy, "paper"]
    columns.append([f"{score['comparisons'][0]['statistic']:.5f}" for score in result["scores"]])
    columns.append([f"{value:.2f}" for value in published])
show(
    "Table 3: DM statistics (Newey-West), positive where RiskMetrics beats the 60-day average",
    header,
    zip([f"b = {b}" for b in SHAPES], *columns, strict=True),
)
print(f"The paper's IBM data are not public. Ours are the last {DAYS:,} days of {source},")
print("so the figures are not expected to match.")
