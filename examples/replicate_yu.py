"""Yu (2002), Tables 1 to 3: monthly variance, and twelve forecasts of it in one request.

The paper's NZSE40 index is not public. Another index stands in for it, so compare the pattern of
the results and not their digits. The paper's design is 1980-98, with a window of 180 months.
"""

import numpy as np
import pandas as pd
from arch.data import sp500
from service import Service, iso_dates, options, read_closes, show, show_warnings

MONTHS, WINDOW = 228, 180

MODELS = {
    "Random walk": {"kind": "random_walk"},
    "Historical average": {"kind": "historical_average"},
    "MA(5 years)": {"kind": "moving_average", "length": 60},
    "MA(10 years)": {"kind": "moving_average", "length": 120},
    "Regression": {"kind": "regression"},
    "EMA(5 years)": {"kind": "ema", "length": 60},
    "EMA(10 years)": {"kind": "ema", "length": 120},
    "Exponential smoothing": {"kind": "exponential_smoothing"},
    "ARCH(9)": {"kind": "arch", "arch_lags": 9},
    "GARCH(1,1)": {"kind": "garch"},
    "GARCH(3,2)": {"kind": "garch", "garch_lags": 3, "arch_lags": 2},
    "SV": {"kind": "sv"},
}

# The paper's error is forecast less actual, so its LINEX parameter is minus ours.
PAPER_A = [20, 10, -10, -20]

# RMSE, MAE, Theil-U, and 1,000 × LINEX at each of PAPER_A, in the order of MODELS.
PUBLISHED = [
    [0.0059588, 0.0018413, 1.0000, 7.500179, 1.812296, 1.762778, 7.095735],
    [0.0043990, 0.0019505, 0.5450, 4.628158, 1.055301, 0.891530, 3.301720],
    [0.0044382, 0.0016957, 0.5547, 4.766143, 1.080396, 0.902394, 3.323553],
    [0.0044926, 0.0023627, 0.5684, 4.743673, 1.091101, 0.938119, 3.505071],
    [0.0045047, 0.0018014, 0.5715, 4.830648, 1.103775, 0.937853, 3.486059],
    [0.0044382, 0.0016957, 0.5547, 4.766157, 1.080399, 0.902397, 3.323568],
    [0.0044926, 0.0023627, 0.5684, 4.743676, 1.091102, 0.938119, 3.505074],
    [0.0044475, 0.0014108, 0.5571, 4.829692, 1.089807, 0.902277, 3.309108],
    [0.0062680, 0.0023521, 1.1065, 7.915040, 1.957517, 1.999728, 8.260344],
    [0.0044088, 0.0020836, 0.5474, 4.616085, 1.056266, 0.898714, 3.340270],
    [0.0043870, 0.0020676, 0.5420, 4.565881, 1.045357, 0.890249, 3.310029],
    [0.0043576, 0.0014481, 0.5348, 4.607941, 1.043129, 0.868484, 3.192824],
]
# Table 1: mean, median, maximum, kurtosis, four autocorrelations and the ADF statistic.
PUBLISHED_SUMMARY = [0.002341, 0.001417, 0.052157, 77.94, 0.281, 0.072, 0.060, 0.089, -5.06]

parser = options(__doc__)
parser.add_argument(
    "prices",
    nargs="?",
    help="a CSV file with `date` and `close` that covers 1980-98 (default: the S&P 500 of 2000-18)",
)
arguments = parser.parse_args()
service = Service(arguments.url, arguments.key)

if arguments.prices:
    source, closes, years = arguments.prices, read_closes(arguments.prices), slice("1980", "1998")
else:
    source, closes, years = "the S&P 500", sp500.load()["Adj Close"], slice("2000", "2018")
returns = np.log(closes).diff().dropna().loc[years]
if returns.index.to_period("M").nunique() < MONTHS:
    parser.error(f"{source} does not cover every month of {years.start}-{years.stop}")

monthly = (returns**2).resample("ME").sum()
described = service.run(
    "forecasts",
    label="Yu (2002), Table 1",
    realized_variance=monthly.tolist(),
    model={"kind": "historical_average"},
)
series = described["result"]["model"]["diagnostics"]["series"]
summary = {name: series[name] for name in ("mean", "median", "maximum", "kurtosis")}
summary |= {f"autocorrelation {lag}": series["autocorrelations"][lag - 1] for lag in range(1, 5)}
summary["ADF"] = series["adf"]["statistic"]

run = service.run(
    "backtests",
    label="Yu (2002)",
    returns=returns.tolist(),
    dates=iso_dates(returns),
    period="month",
    window={"kind": "rolling", "size": WINDOW},
    models=[{"name": name, **model} for name, model in MODELS.items()],
    losses=[{"kind": "linex", "a": -a} for a in PAPER_A],
)
evaluation = run["result"]["horizons"][0]["evaluation"]
ours = pd.DataFrame(evaluation["diagnostics"]).set_index("name")[["rmse", "mae", "theil_u"]]
for a, score in zip(PAPER_A, evaluation["scores"], strict=True):
    ours[a] = pd.Series({row["name"]: 1000 * row["mean_loss"] for row in score["ranking"]})
published = pd.DataFrame(PUBLISHED, index=list(MODELS), columns=ours.columns)


def compare(title, columns):
    """Our values and the paper's, each with its rank. `columns` holds key, heading and digits."""
    header, rows = ["Model"], [[name] for name in MODELS]
    for key, heading, digits in columns:
        header += [heading, "paper"]
        for values in ours[key], published[key]:
            ranks = values.rank(method="first")
            for row in rows:
                row.append(f"{values[row[0]]:.{digits}f} ({ranks[row[0]]:2.0f})")
    show(title, header, rows)


print(f"Yu (2002): {evaluation['observations']} monthly forecasts, with ranks in brackets.")
print(f"The paper's NZSE40 data are not public. Ours are {source}, {years.start}-{years.stop},")
print("so the figures are not expected to match.")
show(
    "Table 1: the monthly variance",
    ["", "Ours", "Paper"],
    [
        [name, f"{value:.4g}", f"{paper:.4g}"]
        for (name, value), paper in zip(summary.items(), PUBLISHED_SUMMARY, strict=True)
    ],
)
compare("Table 2", [("rmse", "RMSE", 7), ("mae", "MAE", 7), ("theil_u", "Theil-U", 4)])
compare("Table 3: LINEX × 1,000, with the paper's sign of a", [(a, f"a = {a}", 6) for a in PAPER_A])
print()
show_warnings(run)
