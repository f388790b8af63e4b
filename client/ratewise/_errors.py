"""The failures that a caller can meet."""


class RatewiseError(Exception):
    """Base of every error that Ratewise raises."""


class InvalidArgumentError(RatewiseError, ValueError):
    """The request is wrong or past a limit; the message names the field. Nothing was changed."""


class NotFoundError(RatewiseError):
    """No experiment has that name."""


class ConflictError(RatewiseError):
    """A name is in use with other settings, or a request id with other content."""


class AuthenticationError(RatewiseError):
    """The service wants a token, and got none or a wrong one."""


class UnavailableError(RatewiseError):
    """The service did not answer in time, or cannot use its database just now."""
