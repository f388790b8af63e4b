"""The `ratewise-gp` command. Its modules import nothing heavy until a command runs."""

import logging
import os
import sys


def main() -> None:
    """Run the command, turning what a user can mend into one message and an exit code."""
    from ratewise_gp.cli.app import app

    notes = logging.getLogger("ratewise_gp")
    notes.setLevel(logging.INFO)
    notes.propagate = False
    notes.addHandler(_Notes())
    try:
        app(prog_name="ratewise-gp")
    except BrokenPipeError:
        # Keeps the interpreter from complaining when it flushes stdout on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except MemoryError:
        _fail("there is not enough memory for a run of this size", 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except Exception as error:
        import ratewise

        if not isinstance(error, ratewise.RatewiseError):
            raise
        _fail(str(error), 1 if isinstance(error, ratewise.UnavailableError) else 2)


class _Notes(logging.Handler):
    """Writes to whatever stderr is now, as a progress bar replaces it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def _fail(message: str, code: int) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(code)
