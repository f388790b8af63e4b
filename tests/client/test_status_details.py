"""The client tells a fault of the service's database from gRPC's own by the status details."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import ratewise
from ratewise._connection.details import DATABASE_FAULT, decode_reason, encode_reason

FULL, AWAY = grpc.StatusCode.RESOURCE_EXHAUSTED, grpc.StatusCode.UNAVAILABLE
KEY = "grpc-status-details-bin"


def test_the_trailer_is_a_google_rpc_status_with_an_error_info():
    standard = (
        b"\x08\x0e\x12\x04held\x1aF\n(type.googleapis.com/google.rpc.ErrorInfo"
        b"\x12\x1a\n\x0eDATABASE_FAULT\x12\x08ratewise"
    )
    assert encode_reason(AWAY, "held", DATABASE_FAULT) == (KEY, standard)
    assert decode_reason([(KEY, standard)]) == DATABASE_FAULT
    assert decode_reason([(KEY, standard.replace(b"ratewise", b"somebody"))]) is None
    assert decode_reason([(KEY, standard[:-3])]) is None


@pytest.mark.parametrize(
    ("code", "message", "reason", "error", "expected"),
    [
        (FULL, "no room", DATABASE_FAULT, ratewise.UnavailableError, "^no room"),
        (FULL, "no room", None, ratewise.InvalidArgumentError, "too large"),
        (FULL, "the database x", "OTHER", ratewise.InvalidArgumentError, "too large"),
        (AWAY, "held", DATABASE_FAULT, ratewise.UnavailableError, "^held"),
        (AWAY, "held", None, ratewise.UnavailableError, "^no Ratewise service"),
        # As release 0.1.0 words them.
        (FULL, "the database cannot grow", None, ratewise.UnavailableError, "^the database"),
        (AWAY, "the database is read-only", None, ratewise.UnavailableError, "^the database"),
    ],
)
def test_the_reason_picks_the_error(code, message, reason, error, expected):
    def refuse(_, context):
        if reason:
            context.set_trailing_metadata([encode_reason(code, message, reason)])
        context.abort(code, message)

    methods = {"CreateExperiment": grpc.unary_unary_rpc_method_handler(refuse)}
    handler = grpc.method_handlers_generic_handler("ratewise.v1.RateService", methods)
    with ThreadPoolExecutor(1) as threads:
        server = grpc.server(threads, [handler])
        address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        try:
            with ratewise.connect(address, timeout=1) as c, pytest.raises(error, match=expected):
                c.experiment("run")
        finally:
            server.stop(None).wait()
