"""How both commands end when something goes wrong."""

import os
import sys
from typing import NoReturn

from ratewise._errors import RatewiseError, UnavailableError


def explain_and_exit(error: Exception) -> NoReturn:
    """Turn what a user can mend into one message and an exit code, and raise anything else."""
    try:
        sys.stdout.flush()
    except OSError:
        # Keeps the interpreter from complaining when it flushes stdout again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):
        sys.exit(141)
    if isinstance(error, MemoryError):
        message = "there is not enough memory for this"
    elif isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}"
    elif isinstance(error, OSError | RatewiseError):
        message = str(error)
    else:
        raise error
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(1 if isinstance(error, MemoryError | UnavailableError) else 2)
