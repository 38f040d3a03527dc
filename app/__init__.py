"""volscore: rank forecasts, test the lead, and forecast optimally under asymmetric loss."""

from importlib.metadata import version

__version__ = version("volscore")
