"""Hwang, Knight and Satchell (2000): the errors of GARCH(1,1) forecasts of the FTSE 100 (Table 1),
and the LINEX correction to a forecast of log variance.

Your closes of the FTSE 100, 21 January 1992 to 20 January 2000, stand in for the paper's own.
"""

import numpy as np
from service import Service, options, read_closes, show

ORIGINS = 250
HORIZONS = [1, 5, 20, 60]
MOMENTS = ["mean", "std", "skewness", "excess_kurtosis"]

# For each target, one row for each of MOMENTS and one column for each of HORIZONS.
PUBLISHED = {
    "variance": [
        [-0.0011, -0.0004, -0.0008, -0.0005],
        [0.0529, 0.0526, 0.0509, 0.0467],
        [2.2853, 2.2419, 2.4569, 3.1360],
        [6.9073, 6.7349, 7.5059, 16.1381],
    ],
    "absolute_return": [
        [-0.0398, -0.0383, -0.0388, -0.0371],
        [0.1196, 0.1195, 0.1157, 0.1115],
        [0.8340, 0.7833, 0.9785, 0.9364],
        [0.5301, 0.4444, 0.6739, 1.1508],
    ],
    "log_variance": [
        [-1.2936, -1.2788, -1.2820, -1.3297],
        [2.2989, 2.2958, 2.2491, 2.3373],
        [-1.4513, -1.4374, -1.4019, -1.4101],
        [2.8996, 2.8060, 2.8344, 2.6423],
    ],
}
CORRECTIONS = {0.375: -3.1657, -1: 0}
# The paper stars a skewness or kurtosis that a normal sample of this size would seldom have.
STANDARD_ERRORS = {"skewness": np.sqrt(6 / ORIGINS), "excess_kurtosis": np.sqrt(24 / ORIGINS)}


def marked(moment, value):
    significant = abs(value) > 1.96 * STANDARD_ERRORS.get(moment, np.inf)
    return f"{value:.4f}{'*' if significant else ''}"


parser = options(__doc__)
parser.add_argument("prices", help="a CSV file of the FTSE 100 with `date` and `close` columns")
arguments = parser.parse_args()
service = Service(arguments.url, arguments.key)

closes = read_closes(arguments.prices).loc["1992-01-21":"2000-01-20"]
returns = np.log(closes).diff().dropna()
# Some sources carry a close over a holiday. The paper has no such days.
returns = np.sqrt(250) * returns[returns != 0]
# As in the paper, each return loses the mean that was known on its day.
returns -= returns.expanding().mean()
window = len(returns) - ORIGINS - max(HORIZONS)
if window < ORIGINS:
    parser.error(f"{arguments.prices} has too few days between 1992-01-21 and 2000-01-20")

print("The paper has 2,044 returns and a window of 1,734. Another source of the")
print(f"same index stands in for its data: {len(returns):,} returns and a window of {window:,}.")

for target, published in PUBLISHED.items():
    errors = []
    for horizon in HORIZONS:
        # Every horizon is scored from the same origins, so each has its own last day.
        run = service.run(
            "backtests",
            label=f"Hwang, Knight and Satchell (2000), {target}, {horizon} ahead",
            returns=returns.tolist()[: window + ORIGINS + horizon - 1],
            target=target,
            horizons=[horizon],
            window={"kind": "rolling", "size": window},
            models=[{"kind": "garch", "mean": "zero", "predictor": {"kind": "plug_in"}}],
        )
        errors.append(run["result"]["horizons"][0]["evaluation"]["diagnostics"][0]["errors"])
    show(
        f"Table 1, errors in {target} (the paper's in brackets; * is significant at 5%)",
        ["Horizon", *HORIZONS],
        [
            [
                moment,
                *(
                    f"{marked(moment, e[moment])} ({marked(moment, p)})"
                    for e, p in zip(errors, row, strict=True)
                ),
            ]
            for moment, row in zip(MOMENTS, published, strict=True)
        ],
    )

run = service.run(
    "forecasts",
    label="Hwang, Knight and Satchell (2000), LINEX",
    returns=returns.tolist(),
    model={"kind": "garch", "mean": "zero"},
    target="log_variance",
    losses=[{"kind": "linex", "a": a} for a in CORRECTIONS],
)
(step,) = run["result"]["steps"]
show(
    "The optimal forecast of log variance, less ln h",
    ["a", "Ours", "Paper"],
    [
        [a, f"{optimal['value'] - np.log(step['variance']):z.4f}", f"{published:.4f}"]
        for (a, published), optimal in zip(CORRECTIONS.items(), step["optimal"], strict=True)
    ],
)
