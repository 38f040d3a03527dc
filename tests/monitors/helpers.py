"""A monitor seen through the API, and rows to give it."""

import numpy as np
import pytest

from tests.support import garch_path, weekdays

DEFINITION = {
    "forecasts": ["true", "flat"],
    "risk_forecasts": [{"name": "desk", "probability": 0.025}],
}
_OWN = ("id", "created_at", "updated_at", "recorded_at")


def history(rows, seed=0, limit=1.96, summed=1):
    """Rows for `DEFINITION`, whose VaR is right at the default `limit`."""
    returns, variances = garch_path(rows, seed=seed)
    variances = summed * variances
    volatilities = np.sqrt(variances)
    return {
        "dates": weekdays(rows),
        "returns": returns.tolist(),
        "forecasts": [
            {"name": "true", "values": variances.tolist()},
            {"name": "flat", "values": [3.0 * summed] * rows},
        ],
        "risk_forecasts": [
            {
                "name": "desk",
                "value_at_risk": (limit * volatilities).tolist(),
                "expected_shortfall": (1.193 * limit * volatilities).tolist(),
            }
        ],
    }


def part(body, start, stop=None):
    """A copy of the same request with only some of its rows."""
    if isinstance(body, dict):
        return {name: part(value, start, stop) for name, value in body.items()}
    if not isinstance(body, list):
        return body
    return (
        [part(each, start, stop) for each in body]
        if isinstance(body[0], dict)
        else body[start:stop]
    )


def comparable(value, tolerance=None):
    """Without what differs between two monitors, and with numbers to a tolerance if given."""
    if isinstance(value, dict):
        return {k: comparable(v, tolerance) for k, v in value.items() if k not in _OWN}
    if isinstance(value, list):
        return [comparable(each, tolerance) for each in value]
    return pytest.approx(value, rel=tolerance) if tolerance and isinstance(value, float) else value


def codes(state):
    return {warning["code"] for warning in state["warnings"]}


class Watch:
    def __init__(self, client, definition=DEFINITION, **options):
        reply = client.post("/v1/monitors", json=definition | options)
        assert reply.status_code == 201, reply.text
        self.client, self.id = client, reply.json()["id"]
        self.path = f"/v1/monitors/{self.id}"

    def post(self, rows, **parameters):
        return self.client.post(f"{self.path}/rows", json=rows, params=parameters)

    def append(self, rows, **parameters):
        reply = self.post(rows, **parameters)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def patch(self, change, **parameters):
        reply = self.client.patch(self.path, json=change, params=parameters)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def get(self, below="", **parameters):
        reply = self.client.get(self.path + below, params=parameters)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def events(self, *kinds):
        return [each for each in self.get("/events")["items"] if not kinds or each["kind"] in kinds]

    def everything(self):
        return [self.get(), self.get("/series"), self.events()]
