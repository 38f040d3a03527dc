"""What the examples share: their options, a small client of the HTTP API, and a table printer."""

import argparse
import json
import os
import sys
import urllib.error
import urllib.request

import pandas as pd


def options(description):
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--url",
        default=os.environ.get("VOLSCORE_URL", "http://127.0.0.1:8000"),
        help="the service (default: $VOLSCORE_URL, or http://127.0.0.1:8000)",
    )
    parser.add_argument(
        "--key",
        default=os.environ.get("VOLSCORE_API_KEY"),
        help="the secret, if the service asks for one (default: $VOLSCORE_API_KEY)",
    )
    return parser


class Service:
    """A running volscore. Any failure ends the program with the service's own explanation."""

    def __init__(self, url, key=None):
        self.url = url.rstrip("/")
        self.headers = {"Content-Type": "application/json"}
        if key:
            self.headers["Authorization"] = f"Bearer {key}"

    def call(self, path, body=None):
        """GET the path, or POST to it when there is a body."""
        content = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, content, self.headers)
        try:
            with urllib.request.urlopen(request, timeout=120) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as refusal:
            sys.exit(f"{path} answered {refusal.code}: {refusal.read().decode()}")
        except OSError as error:
            sys.exit(f"No answer from {self.url} ({error}). Start the service with `make run`.")

    def run(self, kind, **request):
        """Start a run, wait for it to end, and give it back whole."""
        run = self.call(f"/v1/{kind}", request)
        while run["status"] in ("queued", "running"):
            run = self.call(f"/v1/{kind}/{run['id']}?wait=30")
        if run["status"] != "succeeded":
            sys.exit(f"The run ended as {run['status']}: {run['error']}")
        return run


def read_closes(path):
    """Closing prices by date, oldest first, from a CSV file with `date` and `close` columns."""
    try:
        table = pd.read_csv(path).rename(columns=str.lower)
        closes = table["close"].astype(float).set_axis(pd.to_datetime(table["date"]))
    except (OSError, KeyError, ValueError) as error:
        sys.exit(f"Cannot read `date` and `close` columns from {path}: {error}")
    return closes.dropna().sort_index()


def iso_dates(series):
    return series.index.strftime("%Y-%m-%d").tolist()


def show(title, header, rows):
    lines = [[str(cell) for cell in line] for line in [header, *rows]]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    print(f"\n{title}")
    for label, *cells in lines:
        print(label.ljust(first), *map(str.rjust, cells, widths), sep="   ")


def show_warnings(run):
    for warning in run["warnings"]:
        print(f"Warning ({warning['code']}): {warning['detail']}")
