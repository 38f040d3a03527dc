"""How far a noisy proxy pulls each loss's favourite forecast from the true variance."""

from typing import Literal

from pydantic import ConfigDict, Field

from app.definition import Record


class DistortionQuery(Record):
    """A variance proxy and the distribution of returns."""

    # A query string holds only text, so numbers must be parsed from it.
    model_config = ConfigDict(strict=False, use_attribute_docstrings=True)

    proxy: Literal["squared_return", "realized_variance", "range"] = "squared_return"
    """The variance proxy whose noise is studied. Defaults to `squared_return`."""
    intervals: int | None = Field(default=None, ge=1, le=1_000_000)
    """The number of returns in each realised variance. Only that proxy takes it, and needs it."""
    degrees_of_freedom: float | None = Field(default=None, gt=2, le=1_000_000)
    """The degrees of freedom of Student's t returns, for the `squared_return` proxy. By default
    returns are normal."""


class Distortion(Record):
    """The forecast that minimises one loss against the proxy."""

    loss: str
    """The `kind` of the loss."""
    factor: float | None
    """The loss-minimising forecast divided by the true variance. It is 1 for a robust loss."""
    reason: str | None = None
    """Why `factor` is null, if it is."""


class Distortions(Record):
    """Patton's Tables 1 and 2, for one case."""

    items: list[Distortion]
    """The distortion of each loss under the chosen proxy."""
