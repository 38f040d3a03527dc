"""Every kind of run raises the same data warnings, and withholds its decision for the same ones."""

import numpy as np
import pytest

from app.codes import WARNINGS
from app.services.inputs import checks
from tests.data.routes import POINT_ROUTES, VAR_ROUTES
from tests.support import garch_path, weekdays

ROWS = 600
DATA_CODES = {code for code, entry in WARNINGS.items() if entry.topic == "data"}
# The intended differences: warnings that only some routes raise, or only for one kind of forecast.
OF_SOME_ROUTES = {
    "forecast_missing": "Only a monitor waits for more rows, so only it can see a feed stop.",
    "shortfall_not_positive": "It says that FZ0 leaves an ES out, and a monitor has no FZ0.",
}
OF_ONE_KIND = {
    "overlapping_returns": ("var", "Overlapping returns are a fault only where VaR rests on them."),
    "proxy_level": ("points", "It concerns the variance proxy, against which no VaR is tested."),
    "mean_in_proxy": ("points", "It concerns the variance proxy, against which no VaR is tested."),
}

# These routes withhold for suspect rows even where the decision would be the same without them.
WITHOUT_RECHECK = {
    "monitor": "Its sequential tests keep every row for good, so a suspect one must be settled.",
}


class Desk:
    """Clean seeded inputs, in which a fault is then planted."""

    def __init__(self, seed):
        self.generator = np.random.default_rng(seed)
        self.returns, self.truth = garch_path(ROWS, seed=seed)
        self.row = int(self.generator.integers(100, ROWS - 100))
        self.data = {"returns": self.returns, "dates": weekdays(ROWS)}
        # The forecast and the VaR are made from these, so that one fault reaches both.
        self.variances, self.signs, self.shortfall = self.truth.copy(), np.ones(ROWS), 1.15

    def as_prices(self):
        self.data = {"dates": weekdays(ROWS), "scale": 100}
        self.data["prices"] = 100 * np.exp(self.returns.cumsum() / 100)
        return self.data["prices"]

    def points(self):
        rivals = {"desk": self.variances, "rival": 0.6 * self.truth}
        return {"forecasts": [{"name": name, "values": own} for name, own in rivals.items()]}

    def var(self):
        own = 2.3263 * self.signs * np.sqrt(self.variances)
        desk = {"name": "desk", "value_at_risk": own, "expected_shortfall": self.shortfall * own}
        return {"var": [desk, {"name": "rival", "value_at_risk": 2.5 * np.sqrt(self.truth)}]}


def scaled(values, rows, factor):
    values[rows] *= factor


def bad_tick(desk):
    desk.as_prices()[desk.row] *= 100


def stale_prices(desk):
    prices = desk.as_prices()
    prices[desk.row : desk.row + 15] = prices[desk.row]


def missing_price(desk):
    desk.as_prices()[desk.row] = np.nan


def lost_month(desk):
    dates = weekdays(ROWS + 20)
    desk.data["dates"] = dates[: desk.row] + dates[desk.row + 20 :]


def overlapping_sums(desk):
    desk.data["returns"] = np.convolve(desk.returns, np.ones(10))[:ROWS] / np.sqrt(10)


def low_proxy(desk):
    desk.data["realized_variance"] = 0.6 * desk.truth * desk.generator.chisquare(78, ROWS) / 78


def unshifted(desk):
    desk.variances = np.append(desk.truth[1:], 1.0)


# Each fault: how it is planted, its warning, whether that withholds the decision, and for what.
BOTH, POINTS, VAR = ("points", "var"), ("points",), ("var",)
IF_IT_DECIDES = "only if the decision differs without the rows"
FAULTS = {
    "clean": (lambda desk: None, None, False, BOTH),
    "bad tick": (bad_tick, "suspect_price", IF_IT_DECIDES, BOTH),
    "stale prices": (stale_prices, "stale_prices", IF_IT_DECIDES, BOTH),
    "missing price": (missing_price, "return_spans_gap", False, BOTH),
    "lost month": (lost_month, "date_gap", False, BOTH),
    "prices as returns": (
        lambda d: d.data.update(returns=100 + d.returns.cumsum()),
        "looks_like_prices",
        True,
        BOTH,
    ),
    "zero returns": (
        lambda d: scaled(d.returns, slice(None, None, 3), 0),
        "many_zero_returns",
        False,
        BOTH,
    ),
    "overlapping sums": (overlapping_sums, "overlapping_returns", True, VAR),
    "low proxy": (low_proxy, "proxy_level", True, POINTS),
    "wrong unit": (lambda d: scaled(d.variances, slice(None), 1e4), "unit_mismatch", True, BOTH),
    "unit changed lately": (
        lambda d: scaled(d.variances, slice(-20, None), 1e-4),
        "unit_mismatch",
        True,
        BOTH,
    ),
    "one wild value": (lambda d: scaled(d.variances, d.row, 1e4), "suspect_forecast", False, BOTH),
    "unshifted": (unshifted, "look_ahead", True, BOTH),
    "wrong sign": (lambda d: scaled(d.signs, slice(None), -1), "var_sign", True, VAR),
    "sign changed lately": (lambda d: scaled(d.signs, slice(-15, None), -1), "var_sign", True, VAR),
    "one wrong sign": (lambda d: scaled(d.signs, d.row, -1), "suspect_forecast", False, VAR),
    "zeros for no forecast": (lambda d: scaled(d.signs, slice(30), 0), "zero_limits", True, VAR),
    "ES copies VaR": (lambda d: setattr(d, "shortfall", 1.0), "shortfall_equals_var", False, VAR),
}


def data_warnings(reply, kind):
    """Each with whether it withholds the decision, and the rows and dates that it names."""
    return sorted(
        (each.code, each.blocks_decision, each.rows or [], each.dates or [])
        for each in reply.warnings
        if each.code in DATA_CODES - OF_SOME_ROUTES.keys()
        and OF_ONE_KIND.get(each.code, [kind])[0] == kind
        # A backtest of VaR forecasts is also given a point forecast, which is not under test.
        and "'flat'" not in each.detail
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("fault", FAULTS)
def test_every_route_finds_the_same_faults_and_withholds_alike(fault, seed):
    plant, code, withholds, affected = FAULTS[fault]
    desk = Desk(seed)
    plant(desk)
    for kind in affected:
        routes = POINT_ROUTES if kind == "points" else VAR_ROUTES
        replies = {
            name: route(desk.data, **getattr(desk, kind)()) for name, route in routes.items()
        }
        expected = data_warnings(replies["monitor"], kind)
        found = [each[:2] for each in expected]
        assert (code, bool(withholds)) in found if code else not expected
        rechecked = data_warnings(next(iter(replies.values())), kind)
        assert [(own[0], *own[2:]) for own in rechecked] == [(e[0], *e[2:]) for e in expected]
        for name, reply in replies.items():
            decision = reply.decision if kind == "points" else reply.var_decisions[0]
            own, withheld = expected, bool(withholds)
            if withholds is IF_IT_DECIDES and name not in WITHOUT_RECHECK:
                own, withheld = rechecked, any(each[1] for each in rechecked)
            assert data_warnings(reply, kind) == own, name
            assert (decision.status == "check_input") == withheld, name


@pytest.mark.parametrize("kind", BOTH)
def test_every_route_sets_a_suspect_forecast_aside(kind):
    desk = Desk(0)
    scaled(desk.variances, slice(None), 1e4)
    inputs = getattr(desk, kind)()
    good = {"value_at_risk": 2.3263 * np.sqrt(desk.truth)} if kind == "var" else {}
    next(iter(inputs.values())).append({"name": "good", **(good or {"values": desk.truth})})
    for name, route in (VAR_ROUTES if good else POINT_ROUTES).items():
        reply = route(desk.data, **inputs)
        decision = reply.var_decisions[0] if good else reply.decision
        assert (decision.status, decision.set_aside) == ("no_clear_winner", ["desk"]), name
        assert "desk" in decision.contenders


@pytest.mark.parametrize("module", [checks.market, checks.point_forecasts, checks.var_forecasts])
def test_a_new_check_reaches_every_route(module, monkeypatch):
    def planted(*_):
        yield checks.Notice("look_ahead", "A planted warning.")

    monkeypatch.setattr(module, "CHECKS", (*module.CHECKS, planted))
    desk, kind = Desk(0), "var" if module is checks.var_forecasts else "points"
    for route in (VAR_ROUTES if kind == "var" else POINT_ROUTES).values():
        assert "look_ahead" in route(desk.data, **getattr(desk, kind)()).codes
