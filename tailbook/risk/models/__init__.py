"""One-day VaR and ES models."""

from tailbook.risk.models.base import Forecast, Sample, Simulation, Status
from tailbook.risk.models.garch import GarchFit, fit_garch
from tailbook.risk.models.registry import MODELS, forecast, tail_probability
from tailbook.risk.models.rolling import RollingForecasts, rolling_forecasts

__all__ = [
    "MODELS",
    "Forecast",
    "GarchFit",
    "RollingForecasts",
    "Sample",
    "Simulation",
    "Status",
    "fit_garch",
    "forecast",
    "rolling_forecasts",
    "tail_probability",
]
