"""Connecting to a service, and finding experiments in it."""

import os
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Self

from ratewise._connection.addresses import DEFAULT_ADDRESS
from ratewise._connection.credentials import FilePath, load_credentials, tls_from_environment
from ratewise._connection.transport import Transport
from ratewise._errors import ConflictError, InvalidArgumentError, RatewiseError
from ratewise._experiments import settings as wire
from ratewise._experiments.experiment import Experiment, Status, decode_status, new_request_id
from ratewise._experiments.settings import (
    Choice,
    ControllerName,
    IfExists,
    Kind,
    PaperSettings,
    Range,
    Scale,
    build,
)
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc


def connect(
    address: str | None = None,
    *,
    token: str | None = None,
    tls: bool | None = None,
    ca_file: FilePath | None = None,
    cert_file: FilePath | None = None,
    key_file: FilePath | None = None,
    timeout: float = 30.0,
) -> "Client":
    """Return a client of the service at HOST:PORT. Nothing is sent until it is first used.

    Args:
        address: One address, or several with commas between them: daemons that share a database,
            tried in turn. Default: RATEWISE_SERVER, or 127.0.0.1:50051.
        token: The service's token. Default: from RATEWISE_TOKEN_FILE or RATEWISE_TOKEN.
        tls: Use TLS. Any of the three files implies it. Default: RATEWISE_TLS. With False, or with
            an address other than the one in RATEWISE_SERVER, no variable turns TLS on.
        ca_file: The authority that signed the service's certificate. Default: RATEWISE_CA_FILE,
            or the public ones.
        cert_file: This client's certificate, for mutual TLS. Default: RATEWISE_CERT_FILE.
        key_file: The key of that certificate. Default: RATEWISE_KEY_FILE.
        timeout: Seconds that a call may take, retries included, and so the longest restart of the
            service that goes unnoticed. A service that has never answered gets 5 seconds.
    """
    usual = os.environ.get("RATEWISE_SERVER", "").strip()
    if address is None:
        address = usual or DEFAULT_ADDRESS
    if tls or ca_file or cert_file or (tls is None and usual in ("", address)):
        tls, ca_file, cert_file, key_file = tls_from_environment(tls, ca_file, cert_file, key_file)
    credentials = load_credentials(token, bool(tls), ca_file, cert_file, key_file)
    return Client(Transport(address, credentials, timeout))


class Client:
    """A connection to a service, made by `connect`.

    A client and its experiments may be used from many threads at once, inherited through `fork`,
    and pickled for another process (with their token and key).
    """

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    @property
    def address(self) -> str:
        """The address that this client was given."""
        return self._transport.address

    def experiment(
        self,
        name: str | None = None,
        *,
        if_exists: IfExists = "join",
        kind: Kind | None = None,
        low: float | None = None,
        high: float | None = None,
        scale: Scale | None = None,
        initial: float | None = None,
        parameters: Mapping[str, Range | Choice] | None = None,
        round_size: int | None = None,
        budget: int | None = None,
        controller: ControllerName | None = None,
        seed: int | None = None,
        error_scale: float | None = None,
        maximize: bool | None = None,
        paper: PaperSettings | None = None,
    ) -> Experiment:
        """Create an experiment, or join one. Its `created` says which happened.

        Args:
            name: Any text of up to 200 characters. Default: one that no other experiment has.
            if_exists: What to do if the name is in use. "join" carries on with all that the
                experiment has learned, if the settings given agree with it. "error" raises
                `ConflictError`. "replace" deletes it and starts afresh.
            kind: Picks the defaults: "mutation-rate" (the default), "step-size" or "learning-rate".
            low: The lowest rate.
            high: The highest rate.
            scale: "log" (the default) or "linear".
            initial: The rate that you would have set.
            parameters: Several things to tune by name, in place of the four arguments above.
            round_size: Outcomes per generation. Without it "auto" goes by the reports, "paper"
                takes 100, and the settings show 100.
            budget: Outcomes expected in all, if that is known.
            controller: "auto" (the default) or "paper".
            seed: Makes the rates a function of the calls made.
            error_scale: About the smallest error that matters; see `rewards_from_errors`.
                Default: 1 for a mutation rate, otherwise 0.
            maximize: What is reported as errors are fitnesses: higher is better.
            paper: Overrides for the "paper" controller, which this implies.

        Raises:
            InvalidArgumentError: A setting is wrong or past a limit.
            ConflictError: The name is in use, and the experiment cannot be joined.

        Warns:
            RuntimeWarning: An old service has dropped the `initial` of a `Choice`.
        """
        lone = Range(low, high, scale, initial)
        if lone != Range():
            if parameters is not None:
                raise InvalidArgumentError(
                    "with parameters, give low, high, scale and initial in each Range"
                )
            parameters = {"": lone}
        settings = build(
            pb.Settings,
            kind=wire.to_number("kind", wire.KIND_NUMBERS, kind),
            parameters=[wire.encode_parameter(*item) for item in (parameters or {}).items()],
            round_size=round_size,
            budget=budget,
            controller=wire.to_number("controller", wire.CONTROLLER_NUMBERS, controller),
            seed=seed,
            error_scale=error_scale,
            maximize=maximize,
            paper=wire.encode_paper(paper),
        )
        request = build(
            rpc.CreateExperimentRequest,
            name=_unique_name() if name is None else name,
            settings=settings,
            if_exists=wire.to_number("if_exists", wire.IF_EXISTS_NUMBERS, if_exists),
            request_id=new_request_id(),
        )
        # A name that was made up can only be in use through an earlier attempt of this call.
        response = self._create(request, joining=name is None or if_exists in ("join", None))
        if _initial_labels(response.experiment.settings) < _initial_labels(settings):
            old = f"the service at {self.address} is too old for it: upgrade it"
            warnings.warn(
                f"experiment {request.name!r} runs without the initial label of a Choice, since"
                f" {'it was created without one' if response.version else old}",
                RuntimeWarning,
                stacklevel=2,
            )
        stored = wire.decode_settings(response.experiment.settings, parameters)
        made = Experiment(self._transport, request.name, stored, response.created or name is None)
        if made.created and not response.version and stored.kind != "learning-rate":
            made._round_is_assumed = round_size is None and stored.controller == "auto"
        return made

    def experiments(self, name_contains: str = "") -> Iterator[Status]:
        """Yield the status of each experiment, newest first."""
        request = build(rpc.ListExperimentsRequest, page_size=1000, name_contains=name_contains)
        for page in self._transport.pages(request, rpc.ListExperimentsResponse):
            yield from map(decode_status, page.experiments)

    def close(self) -> None:
        """Drop the connection. The client that `embedded` returned also stops its service."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<ratewise.Client of {self._transport}>"

    def _create(
        self, request: rpc.CreateExperimentRequest, *, joining: bool
    ) -> rpc.CreateExperimentResponse:
        """A daemon of release 0.1.0 knows no `if_exists`, and tries to join whatever it says."""
        replacing = request.if_exists == rpc.IF_EXISTS_REPLACE
        try:
            response = self._transport.call(request, rpc.CreateExperimentResponse)
            if response.created or joining:
                return response
            raise ConflictError(f"experiment {request.name!r} exists already")
        except ConflictError:
            if not replacing:
                raise
        raise RatewiseError(
            f"the service at {self.address} is too old to replace experiment {request.name!r}:"
            " upgrade it, or delete the experiment first"
        )


def _initial_labels(settings: pb.Settings) -> int:
    return sum(each.choice.HasField("initial") for each in settings.parameters)


def _unique_name() -> str:
    return f"run-{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(6).hex()}"
