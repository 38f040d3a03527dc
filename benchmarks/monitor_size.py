"""How often a monitor raises a false alarm in ten years of daily looks, and how soon a true one.

The thresholds were tuned on seed 0. A rate's standard error is about 0.7 points at 5%.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from itertools import combinations

import numpy as np
from scipy import optimize, stats
from scipy.signal import lfilter

from app.inference.e_process import EProcess, rejects
from app.inference.running_lead import CAUTIOUS_LAGS, boundary, lead_path
from app.losses import Linex, Linlin, Mse, Qlike
from app.schemas.monitor import MonitorPatch, MonitorRequest, MonitorRows
from app.services.monitor import Monitor
from app.services.monitor.comparison import tested_from
from app.services.monitor.notices import level_is_unsafe
from benchmarks.harness import Finding
from tests.support import weekdays

SEED, TRIALS, LOOKS, LEVEL = 1, 1000, 2500, 0.05
LONGEST_HORIZON, PERSISTENCE, INTERVALS = 22, 0.95, 78
QLIKE, NOW = Qlike(kind="qlike"), datetime.now(UTC)


def generator(*stream):
    return np.random.default_rng([SEED, *stream])


def law(dof):
    """Of shocks with unit variance."""
    return stats.t(dof, scale=np.sqrt(1 - 2 / dof)) if dof else stats.norm()


@cache
def garch(dof=0, leverage=0.0, rows=LOOKS + LONGEST_HORIZON):
    """Returns and true variances, a trial on each row."""
    shocks = law(dof).rvs((rows, TRIALS), generator(dof))
    variances = np.ones_like(shocks)
    for row in range(1, rows):
        weight = 0.08 - leverage / 2 + leverage * (shocks[row - 1] < 0)
        variances[row] = 0.05 + (weight * shocks[row - 1] ** 2 + 0.87) * variances[row - 1]
    return (np.sqrt(variances) * shocks).T.copy(), variances.T.copy()


@cache
def error(rho, which):
    """A lognormal AR(1) factor with a log standard deviation of 0.3."""
    draws = generator(100, which).standard_normal((TRIALS, LOOKS + 200))
    return np.exp(0.3 * np.sqrt(1 - rho**2) * lfilter([1], [1, -rho], draws)[:, 200:])


def summed(values, horizon):
    running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
    return (running[:, horizon:] - running[:, :-horizon])[:, :LOOKS]


def realized(variances):
    return variances * generator(200).chisquare(INTERVALS, variances.shape) / INTERVALS


def first_true(paths):
    """The number of rows until each path is first true, or infinity."""
    paths = np.asarray(paths)
    return np.where(paths.any(axis=1), paths.argmax(axis=1) + 1, np.inf)


def median(delays, looks=LOOKS):
    middle = np.quantile(delays, 0.5, method="higher")
    return f"{middle:,.0f}" if np.isfinite(middle) else f"over {looks:,}"


@dataclass
class Contest:
    """A loss, its outcomes and a good forecast of them."""

    title: str
    loss: object
    target: str
    actual: np.ndarray
    best: np.ndarray
    horizon: int = 1

    def real(self, first, second, pairs=1, lag_multiple=1):
        counts = np.arange(1, first.shape[1] + 1)
        tested = counts >= tested_from(self.loss, self.horizon, self.horizon)
        limit = np.where(tested, boundary(counts, LEVEL / pairs), np.inf)
        paths = [
            np.abs(lead_path(*pair, self.horizon, 0, lag_multiple)) > limit
            for pair in zip(first, second, strict=True)
        ]
        return np.array(paths, dtype=bool).reshape(first.shape)

    def rates(self, first, second):
        """How often they are ever separated, and how often without `provisional_lead`."""
        real = self.real(first, second)
        ever = real.any(axis=1)
        firm = real[ever] & self.real(first[ever], second[ever], lag_multiple=CAUTIOUS_LAGS)
        return ever.mean(), firm.any(axis=1).sum() / TRIALS

    def noisy(self, rho, count=2):
        return [self.loss(self.actual, self.best * error(rho, which)) for which in range(count)]

    def biased(self):
        """A forecast that is too small, and one too large by just as costly a margin."""
        low = self.loss(self.actual, 0.7 * self.best)
        factor = optimize.brentq(
            lambda k: self.loss(self.actual, k * self.best).mean() - low.mean(), 1, 5, xtol=1e-4
        )
        return low, self.loss(self.actual, factor * self.best)

    def finding(self):
        noisy, biased, lasting = (
            self.rates(*losses) for losses in (self.noisy(0), self.biased(), self.noisy(0.97))
        )
        worst = max(noisy[0], biased[0], lasting[0])
        unwarned = max(noisy[1], biased[1], lasting[1])
        always = level_is_unsafe(self.loss, self.target)
        warned = "`level_not_held`" if always else f"{unwarned:.1%} with no `provisional_lead`"
        detail = (
            f"independent errors {noisy[0]:.1%}, opposite biases {biased[0]:.1%}, lasting errors "
            f"{lasting[0]:.1%}; {warned}"
        )
        work = f"Equal forecasts separated: {self.loss.title}, {self.title}"
        return Finding(
            work, f"{worst:.1%}", "≤ 7%, or warned of", always or unwarned <= 0.07, detail
        )


def linlin(quantile):
    return Linlin(kind="linlin", under=quantile, over=round(1 - quantile, 6))


def linex(a):
    return Linex(kind="linex", a=a)


def contests():
    for dof, shocks in ((0, "normal"), (5, "t(5)")):
        returns, variances = (values[:, :LOOKS] for values in garch(dof))
        on_squares, on_returns = f"{shocks} squared returns", f"{shocks} returns"
        yield Contest(on_squares, QLIKE, "variance", returns**2, variances)
        for quantile in (0.95, 0.99):
            best = np.sqrt(variances) * law(dof).ppf(quantile)
            yield Contest(on_returns, linlin(quantile), "return", returns, best)
    yield Contest(on_squares, Mse(kind="mse"), "variance", returns**2, variances)

    returns, variances = (values[:, :LOOKS] for values in garch())
    best = np.log1p(0.75 * variances) / 0.75
    yield Contest("normal squared returns", linex(0.375), "variance", returns**2, best)
    for a in (0.5, 2.0):
        yield Contest("normal returns", linex(a), "return", returns, -a * variances / 2)
    measured, upper = realized(variances), stats.chi2.ppf(0.75, INTERVALS) / INTERVALS
    yield Contest("realised variance", QLIKE, "variance", measured, variances)
    yield Contest("realised variance", linex(0.5), "variance", measured, variances)
    yield Contest("realised variance", linlin(0.75), "variance", measured, upper * variances)
    for horizon in (10, LONGEST_HORIZON):
        best = horizon + (variances - 1) * (1 - PERSISTENCE**horizon) / (1 - PERSISTENCE)
        actual = summed(garch()[0] ** 2, horizon)
        yield Contest(
            f"sums of {horizon} squared returns", QLIKE, "variance", actual, best, horizon
        )
    sums = summed(garch()[0] / np.sqrt(garch()[1]), 10)
    best = np.full_like(sums, np.sqrt(10) * law(0).ppf(0.99))
    yield Contest("sums of 10 returns", linlin(0.99), "return", sums, best, 10)


def five_forecasts():
    contest = next(contests())
    pairs = list(combinations(contest.noisy(0, count=5), 2))
    ever = np.any([contest.real(*pair, len(pairs)).any(axis=1) for pair in pairs], axis=0).mean()
    work = "Any of five equal forecasts ruled out: qlike, squared returns"
    return Finding(work, f"{ever:.1%}", "≤ 7%", ever <= 0.07)


def time_to_a_lead():
    returns, variances = garch(leverage=0.12, rows=2 * LOOKS)
    smoothed = lfilter([0, 0.06], [1, -0.94], returns**2, zi=np.ones((TRIALS, 1)))[0]
    for title, actual in (
        ("squared returns", returns**2),
        ("realised variance", realized(variances)),
    ):
        contest = Contest(title, QLIKE, "variance", actual, variances)
        delays = first_true(contest.real(QLIKE(actual, variances), QLIKE(actual, smoothed)))
        work = f"Median rows to show a true GJR's lead over RiskMetrics, on {title}"
        yield Finding(work, median(delays, 2 * LOOKS))


@dataclass
class Alarms:
    """For each trial and row, whether each test has its alarm up."""

    rejected: np.ndarray
    detected: np.ndarray
    yellow: np.ndarray
    red: np.ndarray

    @classmethod
    def of(cls, returns, probability, dof=0, horizon=1, with_shortfall=True):
        """Against the VaR and ES of unit variance."""
        limit = -law(dof).ppf(probability)
        shortfall = law(dof).expect(lambda x: x, lb=limit, conditional=True)
        limits = [
            np.full(returns.shape[1], x) for x in (limit, shortfall if with_shortfall else np.nan)
        ]
        e_process = [EProcess.against(trial, *limits, probability, horizon) for trial in returns]
        detected = np.zeros(returns.shape, dtype=bool)
        for own, placed in zip(detected, e_process, strict=True):
            own[placed.detector()[1]] = True
        running = np.pad((-returns > limit).cumsum(axis=1), ((0, 0), (1, 0)))
        counts = np.pad(running[:, 250:] - running[:, :-250], ((0, 0), (249, 0)))
        yellow, red = stats.binom.ppf([0.95, 0.9999], 250, probability)
        rejected = np.array([rejects(placed.evidence(), LEVEL) for placed in e_process])
        return cls(rejected, detected, counts >= yellow, counts >= red)


def correct_limits():
    cases = [(0.01, 0, 1, True), (0.025, 5, 1, True), (0.01, 0, 1, False), (0.01, 0, 10, True)]
    for probability, dof, horizon, with_shortfall in cases:
        draws = law(dof).rvs((TRIALS, LOOKS + horizon), generator(300, dof, horizon))
        returns = summed(draws, horizon) / np.sqrt(horizon)
        alarms = Alarms.of(returns, probability, dof, horizon, with_shortfall)
        rejected, detected, yellow, red = (x.any(axis=1).mean() for x in vars(alarms).values())
        lights = f"; the daily light is ever yellow in {yellow:.1%} and red in {red:.1%}"
        yield Finding(
            f"A correct {probability:.1%} VaR{' and ES' * with_shortfall} rejected: "
            f"{'t(5)' if dof else 'normal'} returns, horizon {horizon}",
            f"{rejected:.1%}",
            "≤ 5%",
            rejected <= LEVEL,
            f"a breakdown alarm in {detected:.1%}{lights * (horizon == 1)}",
        )


def time_to_an_alarm():
    cases = [(0.01, 0, 0.2), (0.025, 0, 0.2), (0.01, 1500, 0.2), (0.01, 1500, 1 / 3)]
    for probability, good, shortfall in cases:
        returns = law(5).rvs((TRIALS, good + LOOKS), generator(400))
        returns[:, good:] /= 1 - shortfall
        alarms = Alarms.of(returns, probability, dof=5)
        rejected, detected, yellow, red = (
            median(first_true(x[:, good:])) for x in vars(alarms).values()
        )
        start = f"after {good:,} good rows" if good else "from the start"
        yield Finding(
            f"Median rows to find a {probability:.1%} VaR and ES {shortfall:.0%} too low, {start}, "
            "on t(5) returns",
            f"rejected {rejected}, alarm {detected}",
            detail=f"the daily light: yellow {yellow}, red {red}",
        )


def changed_monitor(trial):
    """A monitor of equal forecasts, fed by two clients, that gains one and loses its worst."""
    returns, variances = (values[trial, :LOOKS] for values in garch())
    forecasts = {name: variances * error(0, at)[trial] for at, name in enumerate("abcd")}
    limits = -law(0).ppf(0.01) * np.sqrt(variances)
    definition = MonitorRequest(forecasts=list("abc"), risk_forecasts=[{"name": "desk"}])
    monitor, dates, events = Monitor.start(definition, "id", NOW), weekdays(LOOKS), []

    def after(work):
        done = work.run(NOW)
        events.extend(change.kind for change in done.events)
        return Monitor(done.definition, done.state, work.merged.rows)

    for rows in (slice(0, 500), slice(500, LOOKS)):
        if rows.start:
            worst = monitor.state.ranking[-1].name
            monitor = after(
                monitor.prepare_patch(MonitorPatch(add={"forecasts": ["d"]}, retire=[worst]))
            )
        ahead = {
            "forecasts": [
                {"name": name, "values": forecasts[name][rows].tolist()}
                for name in monitor.definition.forecasts
            ],
            "risk_forecasts": [{"name": "desk", "value_at_risk": limits[rows].tolist()}],
        }
        for sent in (ahead, {"returns": returns[rows].tolist()}):
            monitor = after(monitor.prepare(MonitorRows(dates=dates[rows], **sent)))
    return [kind in events for kind in ("lead_real", "rejected", "alarm")]


def changed_monitors(trials=TRIALS):
    separated, rejected, alarmed = np.mean([changed_monitor(at) for at in range(trials)], axis=0)
    return Finding(
        "Equal forecasts separated in a monitor that adds one and retires its worst at row 500",
        f"{separated:.1%}",
        "≤ 7%",
        separated <= 0.07,
        f"its correct VaR is rejected in {rejected:.1%}, and raises an alarm in {alarmed:.1%}",
    )


def run():
    yield from correct_limits()
    yield from time_to_an_alarm()
    yield from (contest.finding() for contest in contests())
    yield five_forecasts()
    yield changed_monitors()
    yield from time_to_a_lead()
