"""Three clients act in any order on one monitor, beside a plain dictionary of its cells."""

import numpy as np
import pytest

from tests.monitors.helpers import Watch, comparable
from tests.support import weekdays

STEPS, DATES = 50, weekdays(400)
DESK, VENDOR, OWN = "value_at_risk of 'desk'", "forecast of 'vendor'", "forecast of 'own'"
RIVAL = "value_at_risk of 'vendor'"
CLIENTS = [["returns"], [DESK, OWN], [VENDOR, RIVAL]]
DEFINITION = {
    "forecasts": ["own", "vendor"],
    "risk_forecasts": [{"name": name, "probability": 0.025} for name in ("desk", "vendor")],
    "level": 0.5,
}


def request(dates, columns):
    body = {"dates": dates, "forecasts": [], "risk_forecasts": []}
    for series, values in columns.items():
        quantity, _, name = series.replace("'", "").partition(" of ")
        if quantity == "forecast":
            body["forecasts"].append({"name": name, "values": values})
        elif name:
            body["risk_forecasts"].append({"name": name, quantity: values})
        else:
            body[series] = values
    return body


class Desk:
    """The clients, and what the monitor should hold after each of their requests."""

    def __init__(self, watch, seed):
        self.watch, self.chance = watch, np.random.default_rng(seed)
        self.cells, self.trail, self.acknowledged = {}, [], set()
        self.verified = {True: set(), False: set()}  # For the outcome, and for the forecasts.
        self.reached, self.sent, self.retired = [0] * len(CLIENTS), [], []

    def value(self, series):
        if self.chance.random() < 0.1:
            return None
        return self.chance.normal() if series == "returns" else self.chance.uniform(1.2, 1.6)

    def send(self, dates, columns, amend=False):
        outcomes = {date for date, series in self.cells if series == "returns"}
        stored, changes, amendments = {date for date, _ in self.cells}, {}, []
        for series, values in columns.items():
            for date, new in zip(dates, values, strict=True):
                old = self.cells.get((date, series))
                if new != old and (amend or new is not None):
                    changes[date, series] = new
                    inserted = date not in stored and date < max(outcomes, default="")
                    if old is not None or inserted or (series != "returns" and date in outcomes):
                        amendments.append((date, series, old, new))
        reply = self.watch.post(request(dates, columns), amend=amend)
        cells = {cell: value for cell, value in (self.cells | changes).items() if value is not None}
        expected = 409 if amendments and not amend else 422 if changes and not cells else 200
        assert reply.status_code == expected, reply.text
        if expected == 200:
            self.cells, self.trail = cells, self.trail + amendments
            self.acknowledged |= {(*cell, value) for cell, value in cells.items()}
            for date, series in changes:
                self.verified[series == "returns"].discard(date)
            for own in self.verified.values():
                own &= {date for date, _ in cells}
        self.sent.append((dates, columns))

    def act(self):
        chance, client = self.chance, self.chance.integers(len(CLIENTS))
        actions = ["append", "repeat", "fill", "amend", "remove", "verify", "retire"]
        action = chance.choice(actions, p=[0.42, 0.1, 0.15, 0.15, 0.07, 0.08, 0.03])
        first = chance.integers(max(self.reached) + 1)
        dates = DATES[first : first + chance.choice([1, 3])]
        if action == "append":
            first = self.reached[client]
            self.reached[client] = min(len(DATES) - 5, first + chance.choice([1, 2, 40]))
            dates = DATES[first : self.reached[client] + 1]
        if action == "repeat" and self.sent:
            self.send(*self.sent[chance.integers(len(self.sent))])
        elif action == "remove":
            self.send(dates, {s: [None] * len(dates) for own in CLIENTS for s in own}, amend=True)
        elif action == "verify":
            self.watch.append({"dates": dates, "verified_rows": [0]})
            for own in self.verified.values():
                own |= {dates[0]} & {date for date, _ in self.cells}
        elif action == "retire":
            self.retired = ["vendor"]
            self.watch.patch({"retire": self.retired})
        else:
            kept = {} if action == "amend" else self.cells
            columns = {
                s: [kept.get((d, s)) or self.value(s) for d in dates] for s in CLIENTS[client]
            }
            self.send(dates, columns, amend=action == "amend" or chance.random() < 0.6)

    def stored_cells(self):
        stored = self.watch.get("/rows")
        assert stored["dates"] == sorted({date for date, _ in self.cells})
        return {
            (date, series["name"]): value
            for series in stored["series"]
            for date, value in zip(stored["dates"], series["values"], strict=True)
            if value is not None
        }

    def audit_trail(self, **cursor):
        page = self.watch.get("/amendments", **cursor)
        rest = self.audit_trail(cursor=page["next_cursor"]) if page["next_cursor"] else []
        return [(x["date"], x["series"], x["old"], x["new"]) for x in page["items"]] + rest

    def check_against_a_new_monitor(self):
        fresh, dates = Watch(self.watch.client, DEFINITION), sorted({d for d, _ in self.cells})
        columns = {s: [self.cells.get((d, s)) for d in dates] for own in CLIENTS for s in own}
        verified = [dates.index(date) for date in self.verified[True]]
        fresh.append(request(dates, columns) | {"verified_rows": verified})
        states = fresh.patch({"retire": self.retired}), self.watch.get()
        conventions = [state.pop("conventions") for state in states][1]
        assert conventions["verified_dates"] == sorted(self.verified[True])
        of_forecasts = conventions["verified_forecast_dates"]
        assert (conventions["verified_dates"] if of_forecasts is None else of_forecasts) == sorted(
            self.verified[False]
        )
        assert comparable(states[1]) == comparable(states[0], 1e-9)


@pytest.mark.slow
def test_clients_in_any_order_lose_nothing(any_client):
    play(any_client, seed=0)


def play(client, seed):
    desk = Desk(Watch(client, DEFINITION), seed)
    for step in range(1, STEPS + 1):
        desk.act()
        assert desk.stored_cells() == desk.cells
        if desk.cells and step % 10 == 0:
            desk.check_against_a_new_monitor()
    trail = desk.audit_trail()
    assert sorted(trail, key=repr) == sorted(desk.trail, key=repr) != []
    standing = {(*cell, value) for cell, value in desk.cells.items()}
    assert desk.acknowledged <= standing | {entry[:3] for entry in trail}
