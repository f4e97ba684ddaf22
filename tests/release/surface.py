"""Describes the Python names and the command line of whichever ucbench is installed."""

import dis
import inspect
import itertools
import json
import math
from pathlib import Path

import typer

from ucbench.cli.app import app

DATA = Path(__file__).parent / "data"
RELEASES = ("9eb6ed6", "dcff0cd")  # each has a folder in `DATA`, the latest last
COMPUTED = "<computed>"  # a default that is no plain value
PROTOCOLS = {"__len__", "__iter__", "__getitem__", "__contains__", "__call__", "__bool__"}


def pinned(release, name):
    """One of the JSON files that were recorded from a release."""
    return json.loads((DATA / release / name).read_text())


def resolve(path):
    """What a program gets for ``from a.b import c``, given ``a.b.c``."""
    module, _, name = path.rpartition(".")
    return getattr(__import__(module, fromlist=[name]), name)


def plain(value):
    """A value as JSON holds it."""
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return [plain(x) for x in value]
    return COMPUTED


def parameters(function):
    """In order, each with its name, its kind, and its default if it has one."""
    found = []
    for each in inspect.signature(function).parameters.values():
        found.append({"name": each.name, "kind": each.kind.name.lower()})
        if each.default is not each.empty:
            found[-1]["default"] = plain(each.default)
    return found


def members(cls):
    """The public methods, properties, fields and attributes that ucbench gives a class."""
    names = set(getattr(cls, "model_fields", ()))
    for base in filter(_is_ours, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for method in filter(inspect.isfunction, vars(base).values()):
            names |= _assigned(method)
    return {x for x in names if x in PROTOCOLS or not x.startswith("_")} - {"model_config"}


def _is_ours(cls):
    return cls.__module__.partition(".")[0] == "ucbench"


def _assigned(method):
    """The attributes that a method sets on ``self``."""
    steps = list(dis.get_instructions(inspect.unwrap(method)))
    return {
        step.argval
        for before, step in itertools.pairwise(steps)
        if step.opname == "STORE_ATTR" and _last_loaded(before) == "self"
    }


def _last_loaded(step):
    """From Python 3.13, one instruction may load two variables."""
    return step.argval[-1] if isinstance(step.argval, tuple) else step.argval


def describe(thing):
    """What a program can rely on, for one public name."""
    if inspect.ismodule(thing):
        return {"kind": "module"}
    if inspect.isclass(thing):
        found = {"kind": "class", "bases": [x.__name__ for x in thing.__mro__[1:]]}
        if not issubclass(thing, Exception) or inspect.isfunction(thing.__init__):
            found["parameters"] = parameters(thing)
        return found
    if callable(thing):
        return {"kind": "function", "parameters": parameters(thing)}
    return {"kind": "constant", "value": plain(thing)}


def describe_member(cls, name):
    """A field, a property and an attribute are read alike, so they are one kind."""
    member = getattr(cls, name, None)
    if inspect.isfunction(member) or inspect.ismethod(member):
        return {"kind": "method", "parameters": parameters(member)}
    return {"kind": "attribute"}


def commands(command=None, name="ucbench"):
    """Each command's arguments, by position, and its flags, by every spelling."""
    command = command or typer.main.get_command(app)
    inputs, position = {}, itertools.count(1)
    for each in command.params:
        facts = {
            "required": each.required,
            "default": plain(each.default),
            "takes_value": not getattr(each, "is_flag", False),
            "repeats": each.multiple or each.nargs == -1,
        }
        if each.param_type_name == "argument":
            inputs[f"argument {next(position)}"] = facts
        else:
            inputs |= dict.fromkeys(each.opts, facts)
            inputs |= dict.fromkeys(each.secondary_opts, facts | {"negates": True})
    found = {name: inputs}
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found
