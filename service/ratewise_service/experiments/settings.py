"""Checking an experiment's settings, filling in their defaults, and comparing them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from google.protobuf.message import Message

from ratewise.internal import CONTROLLER_NUMBERS, KIND_NUMBERS, SCALE_NUMBERS, paper_fields, to_word
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service import limits
from ratewise_service.controllers.base import PaperSettings, Setup
from ratewise_service.controllers.kinds import DEFAULT_KIND, KINDS
from ratewise_service.controllers.registry import AUTO_JOINT, ENSEMBLE, JOINT, TALLY
from ratewise_service.errors import check_between, check_text, invalid
from ratewise_service.experiments.axes import axis_of

_PAPER_BOUNDS = {
    "bandits": (1, 100),
    "history": (1, 10_000),
    "learning_rate_low": (1e-12, 0.25),
    "learning_rate_high": (1e-12, 0.25),
    "momentum": (0, 0.999),
    "epsilon_start": (0, 1),
    "epsilon_end": (0, 1),
    "epsilon_rounds": (0, 1_000_000_000),
    "noise": (0, limits.BASE_TILES),
    "codings": (1, 1_000),
    "resolution": (1e-9, 1_000),
    "widths": (1, limits.BASE_TILES),
    "offsets": (0, limits.BASE_TILES),
}
_OUTPUT_ONLY = ("algorithm", "infer_round_size")
_ENUMS: dict[str, dict[Any, Any]] = {
    "kind": KIND_NUMBERS,
    "controller": CONTROLLER_NUMBERS,
    "scale": SCALE_NUMBERS,
}


def resolve(given: pb.Settings) -> pb.Settings:
    """Return the settings with every default filled in, or refuse them."""
    settings = pb.Settings(round_size=100, maximize=False, kind=_ENUMS["kind"][DEFAULT_KIND])
    settings.MergeFrom(given)
    settings.DiscardUnknownFields()
    kind: str = _word("kind", settings.kind)
    wants_paper = given.HasField("paper")
    if not settings.controller:
        settings.controller = pb.CONTROLLER_PAPER if wants_paper else pb.CONTROLLER_AUTO
    algorithm = KINDS[kind].auto if _word("controller", settings.controller) == "auto" else "paper"
    if wants_paper and settings.controller != pb.CONTROLLER_PAPER:
        raise invalid("paper holds settings of the paper controller, but controller is auto")
    check_between("round_size", settings.round_size, 1, limits.ROUND_SIZE)
    settings.infer_round_size = algorithm != "paper" and not given.HasField("round_size")
    if settings.HasField("budget"):
        check_between("budget", settings.budget, 1, 10**18)
    if not settings.HasField("error_scale"):
        settings.error_scale = KINDS[kind].error_scale
    if not 0 <= settings.error_scale < math.inf:
        raise invalid(f"error_scale must be finite and at least 0, not {settings.error_scale}")
    _resolve_parameters(settings, kind, algorithm)
    if algorithm == "paper":
        _resolve_paper(settings, kind)
    elif ratio := KINDS[kind].joint_ratio:
        _join(settings.parameters, ratio)
    return settings


def setups(settings: pb.Settings, entropy: int) -> list[Setup]:
    """Describe each parameter to its controller. `entropy` stands in for a missing seed."""
    seed = settings.seed if settings.HasField("seed") else entropy
    seeds = np.random.SeedSequence(seed).generate_state(len(settings.parameters)).tolist()
    result = []
    for parameter, own_seed in zip(settings.parameters, seeds, strict=True):
        axis, initial = axis_of(parameter), None
        if parameter.range.HasField("initial"):
            initial = float(axis.to_positions(np.array([parameter.range.initial]))[0])
        elif parameter.choice.HasField("initial"):
            initial = float(parameter.choice.labels[:].index(parameter.choice.initial))
        result.append(
            Setup(
                to_word(KIND_NUMBERS, settings.kind),
                *axis.span,
                round_size=settings.round_size,
                seed=own_seed,
                budget=settings.budget or None,
                initial=initial,
                linear=axis.linear,
                choice=parameter.HasField("choice"),
                paper=PaperSettings(**paper_fields(settings.paper)),
                infer_round_size=settings.infer_round_size,
            )
        )
    return result


def differences(given: Message, stored: Message, prefix: str = "") -> Iterator[str]:
    """Describe each field that is given and that disagrees with the stored settings."""
    for field, value in given.ListFields():
        name, other = prefix + field.name, getattr(stored, field.name)
        if field.name == "parameters":
            yield from _parameter_differences(value, other)
        elif field.has_presence and not stored.HasField(field.name):
            yield f"{name} is not set"
        elif isinstance(value, Message):
            yield from differences(value, other, f"{name}.")
        elif value != other and field.name not in _OUTPUT_ONLY:
            inferred = name == "round_size" and getattr(stored, "infer_round_size", False)
            shown = "inferred" if inferred else _shown(field.name, other)
            yield f"{name} is {shown}, not {_shown(field.name, value)}"


def _parameter_differences(given: list[pb.Parameter], stored: list[pb.Parameter]) -> Iterator[str]:
    by_name = {parameter.name: parameter for parameter in stored}
    names = [parameter.name for parameter in given]
    if names == [""] and len(stored) == 1:
        yield from differences(_as_stored(given[0], stored[0]), stored[0])
    elif sorted(names) != sorted(by_name):
        yield f"parameters are {list(by_name)}, not {names!r:.300}"
    else:
        for each in given:
            other = by_name[each.name]
            yield from differences(_as_stored(each, other), other, f"parameters[{each.name!r}].")


def _as_stored(given: pb.Parameter, stored: pb.Parameter) -> pb.Parameter:
    """Earlier releases dropped a choice's `initial`. Its callers may still join, and are warned."""
    dropped = stored.algorithm in ("choice", JOINT) and not stored.choice.HasField("initial")
    if dropped and given.choice.HasField("initial"):
        return pb.Parameter(name=given.name, choice=pb.Choice(labels=given.choice.labels))
    return given


def _shown(field: str, value: Any) -> str:
    words = {number: word for word, number in _ENUMS.get(field, {}).items()}
    return f"{words.get(value, value) if words else value!r:.200}"


def _word(field: str, number: int) -> Any:
    if number not in _ENUMS[field].values():
        raise invalid(f"{field} must be one of {', '.join(_ENUMS[field])}, not number {number}")
    return to_word(_ENUMS[field], number)


def _resolve_parameters(settings: pb.Settings, kind: str, algorithm: str) -> None:
    parameters = settings.parameters
    if len(parameters) > limits.PARAMETERS:
        raise invalid(f"there are {len(parameters):,} parameters; the limit is {limits.PARAMETERS}")
    if not parameters:
        parameters.add()
    if len(parameters) == 1 and not parameters[0].name:
        parameters[0].name = "rate"
    for index, parameter in enumerate(parameters):
        check_text(f"parameters[{index}].name", parameter.name, limits.LABEL_LENGTH)
        if any(parameter.name == earlier.name for earlier in parameters[:index]):
            raise invalid(f"parameters[{index}].name {parameter.name!r} is used twice")
        prefix = f"parameters[{parameter.name!r}]." if len(parameters) > 1 else ""
        if parameter.HasField("choice"):
            _check_choice(prefix, parameter.choice)
            tallied = algorithm in ENSEMBLE or parameter.choice.HasField("initial")
            parameter.algorithm = TALLY if tallied else "choice"
        else:
            _resolve_range(prefix, parameter.range, kind)
            tallied = algorithm in ENSEMBLE and parameter.range.scale == pb.SCALE_LINEAR
            parameter.algorithm = TALLY if tallied else algorithm


def _join(parameters: Iterable[pb.Parameter], widest_ratio: float) -> None:
    """Give the joint controller the parameters that suit it, if there are several."""
    suited = [
        each
        for each in parameters
        if each.range.scale != pb.SCALE_LOG or each.range.high <= widest_ratio * each.range.low
    ]
    if len(suited) > 1:
        for each in suited:
            each.algorithm = AUTO_JOINT


def _check_choice(prefix: str, choice: pb.Choice) -> None:
    field, labels = f"{prefix}labels", choice.labels[:]
    check_between(f"the number of {field}", len(labels), 2, limits.LABELS)
    for index, label in enumerate(labels):
        check_text(f"{field}[{index}]", label, limits.LABEL_LENGTH)
        if label in labels[:index]:
            raise invalid(f"{field}[{index}] {label!r} is used twice")
    if choice.HasField("initial") and choice.initial not in labels:
        raise invalid(
            f"{prefix}initial is {choice.initial!r:.80}, not one of the labels:"
            f" {', '.join(labels):.300}"
        )


def _resolve_range(prefix: str, bounds: pb.Range, kind: str) -> None:
    bounds.scale = bounds.scale or pb.SCALE_LOG
    linear = _word("scale", bounds.scale) == "linear"
    defaulted = ""
    for field, default in (("low", KINDS[kind].low), ("high", KINDS[kind].high)):
        if not bounds.HasField(field):  # type: ignore[arg-type]
            if linear:
                raise invalid(f"{prefix}{field} is required on a linear scale")
            setattr(bounds, field, default)
            defaulted = f"; {field} took the default of a {kind}"
        value = getattr(bounds, field)
        if not math.isfinite(value):
            raise invalid(f"{prefix}{field} must be finite, not {value}")
        if value <= 0 and not linear:
            raise invalid(f"{prefix}{field} must be above 0 on a log scale, not {value}")
    low, high = bounds.low, bounds.high
    if low >= high:
        raise invalid(f"{prefix}low ({low}) must be below high ({high}){defaulted}")
    if not 1e-9 * max(abs(low), abs(high)) < high - low < math.inf:
        raise invalid(f"{prefix}low ({low}) and high ({high}) are too close, or too far apart")
    if bounds.HasField("initial") and not low <= bounds.initial <= high:
        raise invalid(f"{prefix}initial must be from {low} to {high}, not {bounds.initial}")


def _resolve_paper(settings: pb.Settings, kind: str) -> None:
    from ratewise_service.controllers.paper import worst_case_bytes

    paper = replace(KINDS[kind].paper, **paper_fields(settings.paper))
    for field, value in asdict(paper).items():
        values = value if isinstance(value, tuple) else (value,)
        check_between(f"the number of paper.{field}", len(values), 1, 64)
        for each in values:
            check_between(f"paper.{field}", each, *_PAPER_BOUNDS[field])
    if paper.learning_rate_low > paper.learning_rate_high:
        raise invalid(
            f"paper.learning_rate_low ({paper.learning_rate_low}) must not be above"
            f" paper.learning_rate_high ({paper.learning_rate_high})"
        )
    settings.paper.CopyFrom(pb.PaperSettings(**asdict(paper)))
    size = 0
    for parameter, setup in zip(settings.parameters, setups(settings, 0), strict=True):
        if parameter.algorithm == "paper":
            tiles = (setup.high - setup.low) / paper.resolution
            if tiles > limits.BASE_TILES:
                raise invalid(
                    f"the range of {parameter.name!r} spans {tiles:,.0f} tiles of paper.resolution"
                    f" {paper.resolution}; the limit is {limits.BASE_TILES:,}"
                )
            size += worst_case_bytes(setup)
    if size > limits.EXPERIMENT_BYTES:
        raise invalid(
            f"these settings could take {size / 1e6:,.0f} MB; the limit is"
            f" {limits.EXPERIMENT_BYTES // 10**6} MB. Narrow the ranges, raise paper.resolution,"
            " or lower paper.history, paper.codings or paper.bandits"
        )
