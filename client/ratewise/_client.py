"""Connecting to a service, and finding experiments in it."""

from collections.abc import Iterator, Mapping
from typing import Self

from ratewise import _settings as wire
from ratewise._addresses import DEFAULT_ADDRESS
from ratewise._credentials import FilePath, load_credentials
from ratewise._errors import InvalidArgumentError
from ratewise._experiment import Experiment, Status, decode_status
from ratewise._settings import Choice, ControllerName, Kind, PaperSettings, Range, Scale, build
from ratewise._transport import Transport
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc


def connect(
    address: str = DEFAULT_ADDRESS,
    *,
    token: str | None = None,
    tls: bool = False,
    ca_file: FilePath | None = None,
    cert_file: FilePath | None = None,
    key_file: FilePath | None = None,
    timeout: float = 30.0,
) -> "Client":
    """Return a client of the service at HOST:PORT. Nothing is sent until it is first used.

    Args:
        address: One address, or several with commas between them: daemons that share a database,
            tried in turn.
        token: The service's token. Default: from RATEWISE_TOKEN_FILE or RATEWISE_TOKEN.
        tls: Use TLS. Any of the three files implies it.
        ca_file: The authority that signed the service's certificate. Default: the public ones.
        cert_file: This client's certificate, for mutual TLS.
        key_file: The key of that certificate.
        timeout: Seconds that a call may take, retries included, and so the longest restart of the
            service that goes unnoticed. A service that has never answered gets 5 seconds.
    """
    credentials = load_credentials(token, tls, ca_file, cert_file, key_file)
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
        name: str,
        *,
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
        """Create an experiment, or join the one of that name if the settings given agree with it.

        Args:
            name: Any text of up to 200 characters.
            kind: Picks the defaults: "mutation-rate" (the default), "step-size" or "learning-rate".
            low: The lowest rate.
            high: The highest rate.
            scale: "log" (the default) or "linear".
            initial: A starting guess.
            parameters: Several things to tune by name, in place of the four arguments above.
            round_size: Outcomes per generation. Default: 100.
            budget: Outcomes expected in all, if that is known.
            controller: "auto" (the default) or "paper".
            seed: Makes the rates a function of the calls made.
            error_scale: About the smallest error that matters; see `rewards_from_errors`.
                Default: 1 for a mutation rate, otherwise 0.
            maximize: What is reported as errors are fitnesses: higher is better.
            paper: Overrides for the "paper" controller, which this implies.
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
        request = build(rpc.CreateExperimentRequest, name=name, settings=settings)
        stored = self._transport.call(request, rpc.CreateExperimentResponse).experiment
        return Experiment(self._transport, name, wire.decode_settings(stored.settings))

    def experiments(self, name_contains: str = "") -> Iterator[Status]:
        """Yield the status of each experiment, newest first."""
        request = build(rpc.ListExperimentsRequest, page_size=1000, name_contains=name_contains)
        for page in self._transport.pages(request, rpc.ListExperimentsResponse):
            yield from map(decode_status, page.experiments)

    def close(self) -> None:
        """Drop the connection. The experiments stay in the service."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<ratewise.Client of {self.address}>"
