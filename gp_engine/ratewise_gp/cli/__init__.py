"""The `ratewise-gp` command. Its modules import nothing heavy until a command runs."""

import io
import logging
import sys


def main() -> None:
    """Run the command, turning what a user can mend into one message and an exit code."""
    from ratewise_gp.cli.app import app

    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may be beyond the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    notes = logging.getLogger("ratewise_gp")
    notes.setLevel(logging.INFO)
    notes.propagate = False
    notes.addHandler(_Notes())
    try:
        app(prog_name="ratewise-gp")
    except Exception as error:
        from ratewise.internal import explain_and_exit

        explain_and_exit(error)


class _Notes(logging.Handler):
    """Writes to whatever stderr is now, as a progress bar replaces it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)
