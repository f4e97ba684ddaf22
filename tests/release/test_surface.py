"""Programs written against a release keep working. Additions pass, and removals fail.

The files in ``data`` come from the commit that their folder names, through ``record.py``. Never
record them from another.
"""

import importlib

import pytest

from tests.release import surface
from tests.release.compatibility import breaks, command_breaks, parameter_breaks
from tests.release.surface import RELEASES, pinned

NAMES = {release: pinned(release, "names.json") for release in RELEASES}
MEMBERS = {release: pinned(release, "members.json") for release in RELEASES}
CLASSES = sorted({(x, member.rpartition(".")[0]) for x in RELEASES for member in MEMBERS[x]})


@pytest.mark.parametrize(("release", "path"), [(x, y) for x in RELEASES for y in NAMES[x]])
def test_name(release, path):
    old, thing = NAMES[release][path], surface.resolve(path)
    assert list(breaks(old, surface.describe(thing))) == []
    module, _, name = path.rpartition(".")
    if old["exported"]:
        assert name in importlib.import_module(module).__all__
    if "same_as" in old:
        assert thing is surface.resolve(old["same_as"])


@pytest.mark.parametrize(("release", "path"), CLASSES)
def test_members(release, path):
    cls, faults = surface.resolve(path), []
    present = surface.members(cls) | set(dir(cls))
    for member, old in MEMBERS[release].items():
        owner, _, name = member.rpartition(".")
        if owner == path and name not in present:
            faults.append(f"{name} is gone")
        elif owner == path:
            faults += [f"{name} {x}" for x in breaks(old, surface.describe_member(cls, name))]
    assert faults == []


@pytest.mark.parametrize("release", RELEASES)
def test_commands_and_flags(release):
    before, now = pinned(release, "commands.json"), surface.commands()
    assert before.keys() - now.keys() == set()
    assert [f"{k} {x}" for k, old in before.items() for x in command_breaks(old, now[k])] == []


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda a, b=1, *, c=2, **options: 0, None),
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a=0, b=1, c=2, d=3, e=4: 0, None),
        (lambda a, b=1, *, c=2: 0, "lost d"),
        (lambda a, b=1, **options: 0, "lost c"),
        (lambda a, e=0, b=1, *, c=2, d=3: 0, "no longer takes b at position 1"),
        (lambda a, *, b=1, c=2, d=3: 0, "no longer takes b at position 1"),
        (lambda a, /, b=1, *, c=2, d=3: 0, "no longer takes a by name"),
        (lambda a, b, *, c=2, d=3: 0, "now requires b"),
        (lambda a, b=1, *, c=2, d=4: 0, "changed the default of d from 3 to 4"),
        (lambda a, b=1, *, c=2, d=3, e: 0, "requires the new e"),
    ],
)
def test_only_a_breaking_signature_is_refused(later, fault):
    old = surface.parameters(lambda a, b=1, *, c=2, d=3: 0)
    old[-1]["hidden"] = True
    assert list(parameter_breaks(old, surface.parameters(later))) == ([fault] if fault else [])


@pytest.mark.parametrize(
    "change", [{"required": True}, {"default": 2}, {"takes_value": False}, {"repeats": False}]
)
def test_only_a_breaking_flag_is_refused(change):
    flag = {"required": False, "default": 1, "takes_value": True, "repeats": True}
    old = {"--old": flag}
    assert list(command_breaks(old, old | {"--new": flag})) == []
    assert list(command_breaks(old, {"--new": flag})) == ["lost --old"]
    assert len(list(command_breaks(old, {"--old": flag | change}))) == 1
