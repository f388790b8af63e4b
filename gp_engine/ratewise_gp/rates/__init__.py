"""Where an optimizer's mutation rates come from: a constant, a baseline or the service."""

from ratewise_gp.rates.base import RATE, Columns, RateSource
from ratewise_gp.rates.schemes import rate_source

__all__ = ["RATE", "Columns", "RateSource", "rate_source"]
