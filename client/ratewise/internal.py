"""What the service and the commands share with the client. Not for users: it changes freely.

They ship in one distribution with the client, and import none of its private modules but through
this list. So a name that is not here, or in `ratewise.__all__`, is the client's own to change.
"""

from ratewise._commands import explain_and_exit
from ratewise._connection.addresses import is_loopback, join_address, split_address
from ratewise._connection.channel import Reply, keep_core_running
from ratewise._connection.credentials import (
    find_token,
    load_credentials,
    read_authority,
    read_key_pair,
)
from ratewise._connection.details import DATABASE_FAULT, encode_reason
from ratewise._connection.direct import DirectTransport
from ratewise._connection.forks import abandon
from ratewise._connection.transport import Transport
from ratewise._experiments.experiment import Experiment, current_choice
from ratewise._experiments.rewards import mean_errors
from ratewise._experiments.settings import (
    CONTROLLER_NUMBERS,
    KIND_NUMBERS,
    SCALE_NUMBERS,
    build,
    decode_settings,
    paper_fields,
    to_word,
)

report_with_errors = Experiment._send

__all__ = [
    "CONTROLLER_NUMBERS",
    "DATABASE_FAULT",
    "KIND_NUMBERS",
    "SCALE_NUMBERS",
    "DirectTransport",
    "Reply",
    "Transport",
    "abandon",
    "build",
    "current_choice",
    "decode_settings",
    "encode_reason",
    "explain_and_exit",
    "find_token",
    "is_loopback",
    "join_address",
    "keep_core_running",
    "load_credentials",
    "mean_errors",
    "paper_fields",
    "read_authority",
    "read_key_pair",
    "report_with_errors",
    "split_address",
    "to_word",
]
