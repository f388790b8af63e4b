"""An experiment's settings as Python values, and their form on the wire."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any, Literal, TypeVar, cast

from google.protobuf.message import Message

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.labels import encode_labels, label_texts, plain_label
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc

Kind = Literal["mutation-rate", "step-size", "learning-rate"]
ControllerName = Literal["auto", "paper"]
Scale = Literal["log", "linear"]
IfExists = Literal["join", "error", "replace"]

KIND_NUMBERS: dict[Kind, pb.Kind.ValueType] = {
    cast(Kind, name.removeprefix("KIND_").lower().replace("_", "-")): number
    for name, number in pb.Kind.items()
    if number != pb.KIND_UNSPECIFIED
}
CONTROLLER_NUMBERS: dict[ControllerName, pb.Controller.ValueType] = {
    "auto": pb.CONTROLLER_AUTO,
    "paper": pb.CONTROLLER_PAPER,
}
SCALE_NUMBERS: dict[Scale, pb.Scale.ValueType] = {"log": pb.SCALE_LOG, "linear": pb.SCALE_LINEAR}
IF_EXISTS_NUMBERS: dict[IfExists, rpc.IfExists.ValueType] = {
    "join": rpc.IF_EXISTS_JOIN,
    "error": rpc.IF_EXISTS_ERROR,
    "replace": rpc.IF_EXISTS_REPLACE,
}

_Message = TypeVar("_Message", bound=Message)
_Word = TypeVar("_Word", bound=str)
_Number = TypeVar("_Number", bound=int)


@dataclass(frozen=True)
class Range:
    """A number between two bounds. What is left out takes the default of the experiment's kind.

    Attributes:
        low: The lowest value. Above 0 on a log scale, and required on a linear one.
        high: The highest value. Required on a linear scale.
        scale: "log" (the default) measures by ratio, and "linear" by difference.
        initial: The value that you would have set.
    """

    low: float | None = None
    high: float | None = None
    scale: Scale | None = None
    initial: float | None = None


@dataclass(frozen=True)
class Choice:
    """One of several labels, such as the names of mutation operators, or tournament sizes.

    A label is a string, a number, a bool or None. The service holds it as text; the experiment that
    was given this choice hands it back as it was given.

    Attributes:
        labels: From 2 to 256 different labels, each of 1 to 64 characters as text.
        initial: The label that you would have used. The empty string, which no label can be, says
            that there is none. So does None, unless it is one of the labels.
    """

    labels: Sequence[Any]
    initial: Any = ""

    def __post_init__(self) -> None:
        if isinstance(self.labels, str) or not isinstance(self.labels, Iterable):
            raise InvalidArgumentError("labels must be a list, not one string or number")
        object.__setattr__(self, "labels", tuple(map(plain_label, self.labels)))
        object.__setattr__(self, "initial", self._own_label(plain_label(self.initial)))

    def _own_label(self, initial: Any) -> Any:
        if initial == "" or (initial is None and None not in self.labels):
            return ""
        texts, (text,) = label_texts(self.labels), encode_labels(self.labels, [initial])
        if text not in texts:
            raise InvalidArgumentError(
                f"initial is {initial!r:.80}, not one of the labels: {', '.join(texts):.300}"
            )
        return self.labels[texts.index(text)]


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    """Overrides of the paper's table of settings. Noise, widths and offsets count base tiles.

    Attributes:
        bandits: Bandits in the ensemble. Default: 5.
        history: Rewards that a tile takes the maximum of. Default: 100; 1 for a learning rate.
        learning_rate_low: The lowest learning rate that a bandit may draw. Default: 1e-4.
        learning_rate_high: The highest. Default: 1e-3.
        momentum: Nesterov momentum. Default: 0.9.
        epsilon_start: The share of uniformly random samples at first. Default: 1.
        epsilon_end: That share after `epsilon_rounds`. Default: 0.01.
        epsilon_rounds: Rounds over which the share moves from start to end. Default: 5.
        noise: The deviation of samples around the best tile. Default: 3; 7 for a step size.
        codings: Tile codings per bandit. Default: 20.
        resolution: The width of a base tile, in natural-log units. Default: 0.03.
        widths: The tile widths that codings draw from. Default: 6 to 13.
        offsets: The tile offsets that codings draw from. Default: 0 to 5.
    """

    bandits: int | None = None
    history: int | None = None
    learning_rate_low: float | None = None
    learning_rate_high: float | None = None
    momentum: float | None = None
    epsilon_start: float | None = None
    epsilon_end: float | None = None
    epsilon_rounds: int | None = None
    noise: float | None = None
    codings: int | None = None
    resolution: float | None = None
    widths: Sequence[int] | None = None
    offsets: Sequence[int] | None = None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of an existing experiment, with every default filled in.

    Each attribute is the argument of that name of `Client.experiment`. A lone range is the
    parameter "rate".
    """

    kind: Kind
    parameters: Mapping[str, Range | Choice]
    round_size: int
    budget: int | None
    controller: ControllerName
    seed: int | None
    error_scale: float
    maximize: bool
    paper: PaperSettings | None


def build(message_type: type[_Message], **fields: Any) -> _Message:
    """Make a message, naming the field in any complaint about a value's type or size."""
    try:
        return message_type(**fields)
    except (TypeError, ValueError, OverflowError):
        return message_type(**{name: _fitted(message_type, name, fields[name]) for name in fields})


def whole(value: Any) -> Any:
    """Turn a whole number such as 1e5 into an int, also within a list. Leave all else alone."""
    if isinstance(value, list | tuple):
        return [whole(each) for each in value]
    if isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0:
        return int(cast(float, value))
    return value


def _fitted(message_type: type[Message], name: str, value: Any) -> Any:
    for candidate in (value, whole(value)):
        try:
            message_type(**{name: candidate})
        except (TypeError, ValueError, OverflowError) as error:
            cause = error
        else:
            return candidate
    raise InvalidArgumentError(f"{name} cannot be {value!r:.80}: {cause}")


def to_number(field: str, table: Mapping[_Word, _Number], word: _Word | None) -> _Number | None:
    """Look a word up in one of the tables above."""
    if word is None:
        return None
    if word not in table:
        raise InvalidArgumentError(f"{field} must be one of {', '.join(table)}, not {word!r}")
    return table[word]


def to_word(table: Mapping[_Word, _Number], number: _Number) -> _Word:
    """The reverse of `to_number`."""
    return {value: word for word, value in table.items()}[number]


def encode_parameter(name: str, domain: Range | Choice) -> pb.Parameter:
    if isinstance(domain, Choice):
        (initial,) = label_texts([domain.initial])
        choice = build(pb.Choice, labels=label_texts(domain.labels), initial=initial or None)
        return build(pb.Parameter, name=name, choice=choice)
    if not isinstance(domain, Range):
        raise InvalidArgumentError(f"parameters[{name!r}] must be a Range or a Choice")
    fields = asdict(domain) | {"scale": to_number("scale", SCALE_NUMBERS, domain.scale)}
    return build(pb.Parameter, name=name, range=build(pb.Range, **fields))


def encode_paper(paper: PaperSettings | None) -> pb.PaperSettings | None:
    if paper is None:
        return None
    if not isinstance(paper, PaperSettings):
        raise InvalidArgumentError("paper must be a ratewise.PaperSettings")
    return build(pb.PaperSettings, **asdict(paper))


def paper_fields(paper: pb.PaperSettings) -> dict[str, Any]:
    """Return the fields that are set, with lists as tuples."""
    return {
        field.name: value if isinstance(value, int | float) else tuple(value)
        for field, value in paper.ListFields()
    }


def decode_settings(
    settings: pb.Settings, given: Mapping[str, Range | Choice] | None = None
) -> Settings:
    """A choice among the parameters that were `given` keeps its labels' own types."""
    parameters = {each.name: _decode_domain(each) for each in settings.parameters}
    for name, domain in (given or {}).items():
        if isinstance(domain, Choice):
            key = name or next(iter(parameters))
            parameters[key] = replace(domain, initial=parameters[key].initial)
    paper = PaperSettings(**paper_fields(settings.paper)) if settings.HasField("paper") else None
    return Settings(
        kind=to_word(KIND_NUMBERS, settings.kind),
        parameters=parameters,
        round_size=settings.round_size,
        budget=settings.budget if settings.HasField("budget") else None,
        controller=to_word(CONTROLLER_NUMBERS, settings.controller),
        seed=settings.seed if settings.HasField("seed") else None,
        error_scale=settings.error_scale,
        maximize=settings.maximize,
        paper=paper,
    )


def _decode_domain(parameter: pb.Parameter) -> Range | Choice:
    if parameter.HasField("choice"):
        return Choice(parameter.choice.labels, parameter.choice.initial)
    bounds = parameter.range
    initial = bounds.initial if bounds.HasField("initial") else None
    return Range(bounds.low, bounds.high, to_word(SCALE_NUMBERS, bounds.scale), initial)
