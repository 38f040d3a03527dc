"""What it costs to ignore asymmetry or changing volatility."""

from pydantic import ConfigDict, Field

from app.definition import Record
from app.losses import AnyLoss
from app.schemas.common import RunRequest
from app.schemas.data import Target
from app.schemas.forecast import Paths, Steps
from app.volatility import AnyModel


class SimulationRequest(RunRequest):
    """A known model, and a loss under which rival predictors are compared."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "model": {
                        "kind": "garch",
                        "mean": "zero",
                        "parameters": [
                            {"name": "omega", "value": 0.05},
                            {"name": "alpha1", "value": 0.2},
                            {"name": "beta1", "value": 0.75},
                        ],
                    },
                    "initial_variance": 3.13809,
                    "loss": {"kind": "linlin", "under": 0.95, "over": 0.05},
                    "horizon": 50,
                    "replications": 20000,
                }
            ]
        }
    )

    model: AnyModel
    """The model to simulate. It must be a likelihood model with all its `parameters` fixed."""
    initial_variance: float = Field(ge=1e-60, le=1e60)
    """The variance of the first step's return, in the square of the returns' unit."""
    loss: AnyLoss
    """The loss function under which the predictors are compared."""
    target: Target = "return"
    """The quantity that the predictors forecast. Defaults to `return`."""
    horizon: Steps = 50
    """How many steps ahead to simulate. Defaults to 50."""
    replications: Paths = 20_000
    """The number of simulated paths, which all the predictors share. Defaults to 20,000."""


class PredictorCost(Record):
    """One predictor at one step."""

    forecast: float | None
    """The predictor's forecast for this step, in the target's unit."""
    expected_loss: float | None
    """The expected loss of that forecast, in the unit of the loss."""
    standard_error: float | None
    """The simulation error of `expected_loss`. It is 0 where a formula gave the expected loss."""
    reason: str | None = None
    """Why a figure is null, if one is."""


class SimulationStep(Record):
    """The rival predictors at one step."""

    step: int
    """How many steps ahead the forecasts look, counted from 1."""
    optimal: PredictorCost
    """The optimal forecast under the true predictive distribution."""
    gaussian: PredictorCost
    """The forecast that would be optimal if the return were normal, with its expected variance."""
    pseudo_optimal: PredictorCost
    """The forecast that would be optimal if the return were normal, with the long-run variance."""
    mean: PredictorCost
    """The target's expectation, which ignores the loss."""


class SimulationResult(Record):
    """Expected loss of rival predictors, by horizon."""

    verdict: str
    """What it costs to ignore the asymmetry or the changing volatility, in words."""
    loss: AnyLoss
    """The loss function under which the predictors were compared."""
    title: str
    """The short name of the loss, with its parameters."""
    asymmetry: str | None
    """Which side of the error the loss punishes more, in words. It is null if neither."""
    target: Target
    """The quantity that the predictors forecast."""
    steps: list[SimulationStep]
    """Each predictor's forecast and expected loss at each step."""
