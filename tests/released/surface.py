"""Lists what a program may rely on in the installed release, one fact a line.

python tests/released/surface.py | gzip -n > tests/released/VERSION.surface.gz
"""

import dataclasses
import enum
import inspect
import typing
from importlib import import_module
from pathlib import Path

import typer.main

from ratewise.v1 import experiment_pb2, rate_service_pb2

OPTIONAL = " may be left out"


def python():
    folders = [Path(import_module(name).__file__).parent for name in ("ratewise", "ratewise_gp")]
    files = [*folders[0].glob("[a-z]*.py"), *folders[1].glob("sklearn.py")]
    names = [f"{file.parent.name}.{file.stem}" for file in files if file.stem != "internal"]
    for module in map(import_module, ["ratewise", "ratewise_service", "ratewise_gp", *names]):
        defined = [name for name, x in vars(module).items() if _home(x) == module.__name__]
        for name in getattr(module, "__all__", filter(_is_public, defined)):
            yield from _facts(f"{module.__name__}.{name}", getattr(module, name))


def commands():
    for package in ("ratewise_service", "ratewise_gp"):
        top = typer.main.get_command(import_module(f"{package}.cli.app").app)
        for name, command in {"": top, **top.commands}.items():
            call = f"{package} {name}".strip()
            yield call
            hints = typing.get_type_hints(command.callback) if command.callback else {}
            arguments = [each for each in command.params if each.param_type_name == "argument"]
            for each in command.params:
                flags = each.opts + each.secondary_opts
                for word in [f"argument {arguments.index(each)}"] if each in arguments else flags:
                    yield f"{call} takes {word}"
                    yield f"{call}: {word}{' is needed' if each.required else OPTIONAL}"
                    if each not in arguments:
                        yield f"{call}: {word} has {0 if each.is_flag else each.nargs} values"
                    if each.envvar:
                        yield f"{call}: {word} comes from {each.envvar}"
                    for choice in _choices(hints.get(each.name)):
                        yield f"{call}: {word} may be {choice}"


def wire():
    """The JSON API's routes are the RPCs' names."""
    for file in (experiment_pb2.DESCRIPTOR, rate_service_pb2.DESCRIPTOR):
        for message in file.message_types_by_name.values():
            for field in message.fields:
                kind = getattr(field.message_type or field.enum_type, "name", field.type)
                yield f"{field.full_name} = {field.number}: {kind}, repeated {field.is_repeated}"
        for kind in file.enum_types_by_name.values():
            yield from (f"{kind.full_name}.{each.name} = {each.number}" for each in kind.values)
        for service in file.services_by_name.values():
            for rpc in service.methods:
                yield f"{rpc.full_name}({rpc.input_type.name}) returns {rpc.output_type.name}"


def _facts(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _arguments(name, thing)
    if not inspect.isclass(thing):
        return
    ours = [base for base in thing.__mro__ if _home(base).startswith("ratewise")]
    if issubclass(thing, Exception):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__)
    elif any("__init__" in vars(base) for base in ours):
        yield from _arguments(name, thing)
    if dataclasses.is_dataclass(thing):
        yield from (f"{name}.{x.name}" for x in dataclasses.fields(thing) if _is_public(x.name))
    for member in {member for base in ours for member in vars(base)}:
        if _is_public(member) or member in ("__call__", "__enter__", "__iter__"):
            yield from _facts(f"{name}.{member}", getattr(thing, member))


def _arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind == each.VAR_KEYWORD:
            if typing.get_origin(each.annotation) is typing.Unpack:
                (keywords,) = typing.get_args(each.annotation)
                for keyword in keywords.__annotations__:
                    yield from (f"{name} takes {keyword}", f"{name}: {keyword}{OPTIONAL}")
        elif each.kind != each.VAR_POSITIONAL and _is_public(each.name):
            yield f"{name} takes {each.name}"
            yield f"{name}: {each.name}{' is needed' if each.default is each.empty else OPTIONAL}"
            if each.kind != each.KEYWORD_ONLY:
                yield f"{name}: {each.name} is in place {place}"


def _choices(hint):
    enums = [each for each in (hint, *typing.get_args(hint)) if isinstance(each, enum.EnumType)]
    return [member.value for each in enums for member in each]


def _home(thing):
    return getattr(thing, "__module__", None) or ""


def _is_public(name):
    return not name.startswith("_")


if __name__ == "__main__":
    print(*sorted({*python(), *commands(), *wire()}), sep="\n")
