"""The `ratewise-gp` command. Its modules import nothing heavy until a command runs."""

import io
import logging
import re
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

        error.args = tuple(printable(x) if isinstance(x, str) else x for x in error.args)
        explain_and_exit(error)


def printable(text: str) -> str:
    """Spell out the control characters that a file's names or cells would send to the terminal."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


class _Notes(logging.Handler):
    """Writes to whatever stderr is now, as a progress bar replaces it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr)
