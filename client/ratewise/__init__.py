from ratewise._errors import InvalidArgumentError, RatewiseError
from ratewise._rewards import rewards_from_errors

__all__ = ["InvalidArgumentError", "RatewiseError", "rewards_from_errors"]
