"""GARCH, GJR, HAR, log-HAR and Realized GARCH, ranked like against like.

Realised variance misses the move overnight, and so does a model that is fitted to it, while GARCH
forecasts the whole day. `proxy.rescale` brings all five, and the outcome, to the returns' level.
"""

import pandas as pd
from service import Service, options, show, show_warnings

MODELS = {
    "GARCH": "garch",
    "GJR": "gjr",
    "HAR": "har",
    "log-HAR": "log_har",
    "Realized GARCH": "realized_garch",
}
COLUMNS = ["trading_date", "close_price", "rv5"]

parser = options(__doc__)
parser.add_argument("realized", help=f"a CSV file with {', '.join(COLUMNS)}, oldest first")
arguments = parser.parse_args()
service = Service(arguments.url, arguments.key)
try:
    days = pd.read_csv(arguments.realized, usecols=COLUMNS).dropna()
except (OSError, ValueError) as error:
    parser.error(f"cannot read {arguments.realized}: {error}")

run = service.run(
    "backtests",
    label="Models of returns against models of realised variance",
    dates=days["trading_date"].tolist(),
    prices=days["close_price"].tolist(),
    realized_variance=days["rv5"].tolist(),
    scale=100,
    proxy={"kind": "realized_variance", "rescale": True},
    models=[{"name": name, "kind": kind} for name, kind in MODELS.items()],
    benchmark="GARCH",
    window={"kind": "rolling", "size": 1000},
)
evaluation = run["result"]["horizons"][0]["evaluation"]
print(f"{evaluation['observations']:,} forecasts of the next day's variance, in percent squared.")
for score in evaluation["scores"]:
    show(
        f"Under {score['title']}",
        ["Model", "Mean loss", "Could be best"],
        [
            [row["name"], f"{row['mean_loss']:.4f}", "yes" if row["in_confidence_set"] else "no"]
            for row in score["ranking"]
        ],
    )
print(f"\n{evaluation['verdict']}")
show_warnings(run)
