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
    """A likelihood model with all of its `parameters` fixed."""
    initial_variance: float = Field(ge=1e-60, le=1e60)
    """The variance of the first step."""
    loss: AnyLoss
    target: Target = "return"
    horizon: Steps = 50
    replications: Paths = 20_000
    """Simulated paths. Every predictor is scored on the same ones."""


class PredictorCost(Record):
    """One predictor at one step."""

    forecast: float | None
    expected_loss: float | None
    standard_error: float | None
    """The simulation error of `expected_loss`; 0 where a formula gave it."""
    reason: str | None = None
    """Why a figure is null."""


class SimulationStep(Record):
    """The rivals at one step."""

    step: int
    optimal: PredictorCost
    """The optimum under the true predictive distribution."""
    gaussian: PredictorCost
    """The optimum were the step normal, with its expected variance."""
    pseudo_optimal: PredictorCost
    """The optimum were the step normal, with the long-run variance."""
    mean: PredictorCost
    """The target's expectation, which ignores the loss."""


class SimulationResult(Record):
    """Expected loss of rival predictors, by horizon."""

    verdict: str
    loss: AnyLoss
    title: str
    """The loss in a word, with its parameters."""
    asymmetry: str | None
    """Which side the loss punishes more. Null for a symmetric loss."""
    target: Target
    steps: list[SimulationStep]
