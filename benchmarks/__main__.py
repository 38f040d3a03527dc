"""Run the named benchmarks, or the usual ones, and print a Markdown table.

`capped` is not among the usual ones, since it needs the image: run it through `.ci/containers`.
"""

import importlib
import os
import sys

SUITES = [
    "fits",
    "slow_fits",
    "higher_orders",
    "likelihoods",
    "backtests",
    "predictors",
    "tails",
    "har",
    "evaluations",
    "intervals",
    "books",
    "portfolios",
    "monitors",
    "size_and_power",
    "decisions",
    "risk_size",
    "book_size",
    "book_flags",
    "portfolio_size",
    "monitor_size",
    "data_warnings",
    "false_alarms",
    "files",
    "waiting",
    "load",
    "soak",
]


def main(suites):
    # Ratios are for one core, and the limit must be set before numpy loads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    print("| Work | Measured | Target | Met | Detail |\n| --- | --- | --- | --- | --- |")
    missed = False
    for suite in suites:
        for row in importlib.import_module(f"benchmarks.{suite}").run():
            missed |= row.fails
            cells = [row.work, row.measured, row.target, row.verdict, row.detail]
            print(f"| {' | '.join(cells)} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or SUITES))
