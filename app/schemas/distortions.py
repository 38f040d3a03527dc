"""How far a noisy proxy pulls each loss's favourite forecast from the true variance."""

from typing import Literal

from pydantic import ConfigDict, Field

from app.definition import Record


class DistortionQuery(Record):
    """A proxy and the law of returns."""

    # A query string holds only text, so numbers must be parsed from it.
    model_config = ConfigDict(strict=False)

    proxy: Literal["squared_return", "realized_variance", "range"] = "squared_return"
    intervals: int | None = Field(default=None, ge=1, le=1_000_000)
    """Returns in each realised variance. Required for that proxy, and for no other."""
    degrees_of_freedom: float | None = Field(default=None, gt=2, le=1_000_000)
    """For squared returns that follow Student's t. They are normal when this is absent."""


class Distortion(Record):
    """One loss's favourite forecast."""

    loss: str
    """The loss's `kind`."""
    factor: float | None
    """That forecast over the true variance. It is 1 for a robust loss."""
    reason: str | None = None
    """Why there is no factor."""


class Distortions(Record):
    """Patton's Tables 1 and 2, for one case."""

    items: list[Distortion]
