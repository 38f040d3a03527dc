"""The name under which a study imports the forecast setup."""

from app.predictors.setup import ForecastSetup

Exercise = ForecastSetup
