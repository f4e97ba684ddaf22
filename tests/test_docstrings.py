"""Every public name has a docstring that names each of its parameters, and hides none in ``**``."""

import importlib
import inspect
import re
from collections import Counter
from functools import cached_property
from importlib.util import find_spec

import pytest

import ucbench

PACKAGES = ["ucbench", *(f"ucbench.{x}" for x in ("env", "leaderboard", "learn", "search"))]


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "ucbench"


def named_in(docstring):
    """The words in backticks, and those that head an entry of a NumPy-style section."""
    quoted = re.findall(r"`+([^`]+)`+", docstring)
    entries = re.findall(r"^([*\w, ]+?)(?: : .*)?\n {4}\S", docstring, re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(quoted + entries)))


def faults_of(thing):
    """What is wrong with one function, class or property."""
    docstring = inspect.cleandoc(thing.__doc__ or "")
    if not docstring or docstring.startswith(f"{getattr(thing, '__name__', '')}("):
        return ["has no docstring"]  # a dataclass makes one up from its signature
    if inspect.isclass(thing) and inspect.isfunction(thing.__init__):
        docstring += "\n" + inspect.cleandoc(thing.__init__.__doc__ or "")
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        return []
    if not callable(thing):
        return []
    faults, named = [], named_in(docstring) | {"self", "cls"}
    for name, parameter in inspect.signature(thing).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            faults.append(f"hides its keywords in **{name}")
        elif name not in named and not name.startswith("_"):
            faults.append(f"does not name {name}")
    return faults


def members(cls):
    """The public methods and properties, but for those that a library's base class describes."""
    foreign = {name for base in cls.__mro__ if not is_ours(base) for name in dir(base)}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for name, member in vars(base).items():
            member = getattr(member, "__func__", member)
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_code and not name.startswith("_") and name not in foreign:
                yield name, member


def faults_by_name(package):
    found = {}
    for name in package.__all__:
        try:
            thing = getattr(package, name)
        except ucbench.InputError:  # it needs an extra that is not installed
            continue
        if callable(thing) and is_ours(thing):
            inside = members(thing) if inspect.isclass(thing) else ()
            faults = faults_of(thing) + [f"{k} {x}" for k, each in inside for x in faults_of(each)]
            found[name] = faults
    return {name: faults for name, faults in found.items() if faults}


@pytest.mark.parametrize("package", [x for x in PACKAGES if find_spec(x)])
def test_public_names_describe_their_parameters(package):
    assert faults_by_name(importlib.import_module(package)) == {}


def test_a_name_has_one_public_path():
    names = Counter(name for x in PACKAGES for name in importlib.import_module(x).__all__)
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("docstring", "faults"),
    [
        (None, ["has no docstring"]),
        ("Cut a rope to size.", ["does not name rope", "does not name size"]),
        ("Cut `rope`.", ["does not name size"]),
        ("Cut.\n\nParameters\n----------\nrope, size\n    In metres.", []),
    ],
)
def test_a_parameter_counts_only_where_it_is_set_off(docstring, faults):
    def cut(rope, size):
        pass

    cut.__doc__ = docstring
    assert faults_of(cut) == faults
