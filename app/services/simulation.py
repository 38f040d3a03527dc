"""What ignoring asymmetry or changing volatility costs, by horizon."""

from collections.abc import Sequence

import numpy as np

from app.definition import Record
from app.errors import Notice
from app.losses import Loss
from app.predictors import figures
from app.predictors.optimal import homoskedastic
from app.predictors.optimum import MEAN, needs_approximation, solve
from app.predictors.prediction import Prediction, StationaryPrediction
from app.predictors.sampling import Sampling
from app.predictors.span import NEXT_ROW, Span
from app.predictors.targets import TARGETS
from app.schemas.simulation import (
    PredictorCost,
    SimulationRequest,
    SimulationResult,
    SimulationStep,
)
from app.services.forecasting.modelling import SECONDS_PER_DRAW, conditional_notices, located
from app.services.outcome import Outcome, Plan, distinct
from app.services.scoring.options import check_loss_suits
from app.volatility.recursions.base import NoStationaryLawError


class _Finished(Record):
    """The run's one chunk: each step needs the paths of the step before."""

    steps: list[SimulationStep]
    notices: list[Notice]


def simulate(request: SimulationRequest) -> Outcome[SimulationResult]:
    """The whole run, in this process."""
    return finish(request, [run_chunk(request, index) for index in range(plan(request).chunks)])


def plan(request: SimulationRequest) -> Plan:
    truth, _ = _predictions(request)
    with located("/loss"):
        needs_approximation(truth, NEXT_ROW, request.loss, asked=False)
    return Plan(1, request.horizon * (2e-3 + 2 * SECONDS_PER_DRAW * request.replications))


def run_chunk(request: SimulationRequest, index: int) -> bytes:
    truth, blind = _predictions(request)
    with located("/loss"):
        steps = [_step(truth, blind, request.loss, s) for s in range(1, request.horizon + 1)]
    assert truth.sampling is not None
    notices = conditional_notices(request.model, truth.conditional, request.horizon)
    notices += truth.sampling.notices
    if infinite := [step.step for step in steps if step.optimal.expected_loss is None]:
        detail = (
            f"From step {infinite[0]}, theory gives {request.loss.title} no finite expected loss "
            "for any predictor. A simulated average would look finite, so none is given."
        )
        notices.append(Notice("infinite_expected_loss", detail))
    return _Finished(steps=steps, notices=distinct(notices)).model_dump_json().encode()


def finish(request: SimulationRequest, chunks: Sequence[bytes]) -> Outcome[SimulationResult]:
    finished = _Finished.model_validate_json(chunks[0])
    result = SimulationResult(
        verdict=_verdict(request.loss, finished.steps),
        loss=request.loss,
        title=request.loss.title,
        asymmetry=request.loss.asymmetry,
        target=request.target,
        steps=finished.steps,
    )
    return Outcome(result, finished.notices, [])


def _predictions(request: SimulationRequest) -> tuple[Prediction, Prediction]:
    """The true prediction, and that of someone who takes the variance to be constant."""
    target = TARGETS[request.target]
    check_loss_suits(request.loss, request.target, "/loss")
    sampling = Sampling(request.seed, request.replications, np.zeros(1, dtype=np.int64))
    with located("/model"):
        conditional = request.model.start_from(request.initial_variance)
    truth = Prediction(conditional, target, request.horizon, sampling)
    try:
        long_run = StationaryPrediction(conditional, target, sampling).variances[:, 0]
    except NoStationaryLawError:
        long_run = np.array([np.inf])
    return truth, Prediction(
        homoskedastic(conditional, long_run, request.horizon), target, truth.steps
    )


def _step(truth: Prediction, blind: Prediction, loss: Loss, step: int) -> SimulationStep:
    span = Span.of_step(step)
    exists = figures.has_expected_loss(truth, span, loss)
    # Rare paths rule an exponential loss, so it takes a formula wherever there is one.
    on_paths = exists and not loss.moments().exponent
    on_paths = on_paths and truth.simulates_steadily(span, loss.moments())

    def cost(forecast: float | None) -> PredictorCost:
        if forecast is None:
            reason = "This predictor has no forecast: a moment that it needs is infinite."
            return PredictorCost(
                forecast=None, expected_loss=None, standard_error=None, reason=reason
            )
        if on_paths:
            # All rivals meet the same paths, so their differences are far sharper than each loss.
            losses = loss(truth.sample(span, 0).outcomes[0], np.array(forecast))
            mean = figures.representable(losses.mean())
            centred = losses - mean
            error = np.sqrt(np.einsum("i,i", centred, centred)) / len(losses)
            found = figures.Figure(mean, figures.representable(error), simulated=True)
        else:
            found = figures.expected_loss(truth, span, loss, forecast)
        return PredictorCost(
            forecast=forecast,
            expected_loss=found.value,
            standard_error=found.standard_error if found.simulated or not exists else 0.0,
            reason=found.reason,
        )

    def best(prediction: Prediction) -> float | None:
        usable = prediction is truth or np.isfinite(prediction.variances[0, step - 1])
        if not (usable and prediction.existence.finite(span, loss.moments())[0]):
            return None
        return figures.representable(solve(prediction, span, loss.optimum).values[0])

    mean = None
    if truth.existence.finite(span, MEAN)[0]:
        mean = figures.representable(solve(truth, span, lambda target: target.mean()).values[0])
    return SimulationStep(
        step=step,
        optimal=cost(best(truth)),
        gaussian=cost(best(truth.gaussian)),
        pseudo_optimal=cost(best(blind)),
        mean=cost(mean),
    )


def _verdict(loss: Loss, steps: list[SimulationStep]) -> str:
    first = steps[0]
    least = first.optimal.expected_loss
    if least is None:
        return f"The expected {loss.title} loss is infinite for every predictor."
    rivals = {
        "forecasting the mean": first.mean.expected_loss,
        "taking the variance to be constant": first.pseudo_optimal.expected_loss,
    }
    # A loss such as qlike has no natural zero, so its ratios would mean nothing.
    has_zero = loss(np.array([2.0]), np.array([2.0]))[0] == 0 and least > 0
    costs = [
        f"{mistake} adds {cost / least - 1:.0%}"
        if has_zero
        else f"{mistake} adds {cost - least:.3g}"
        for mistake, cost in rivals.items()
        if cost is not None
    ]
    lead = f"One step ahead, the least expected {loss.title} loss is {least:.4g}"
    return f"{lead}; {', and '.join(costs)}." if costs else f"{lead}."
