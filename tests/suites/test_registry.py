import subprocess
import sys

import pytest

from ucbench.errors import InputError
from ucbench.formats.pglib import write_pglib
from ucbench.problem import Fleet, Instance, Unit
from ucbench.suites import DEFAULT_TOLERANCES, list_suites, load_instance, load_suite, suite_of


def test_names_are_canonical():
    instance = load_instance("synth20/mini/1")
    assert instance.name == "synth20/test/4"
    assert load_instance(instance.name).fingerprint == instance.fingerprint
    assert load_instance(instance) is instance
    assert load_suite("synth20").names("mini") == [f"synth20/test/{k}" for k in range(0, 40, 4)]
    assert suite_of(instance.name).fleet is instance.fleet


def test_a_file_loads_again_from_another_folder(tmp_path, monkeypatch):
    unit = Unit("a", 0, 9, cost_curve=[(0, 0), (9, 9)])
    write_pglib(Instance(Fleet([unit]), [5], balance="exact"), tmp_path / "a" / "test" / "0")
    monkeypatch.chdir(tmp_path)
    name = load_instance("a/test/0").name
    monkeypatch.chdir(tmp_path / "a")
    assert load_instance(name).demand.tolist() == [5]
    assert suite_of(name) is None


def test_suites_describe_themselves_without_data(monkeypatch):
    monkeypatch.delenv("UCBENCH_DATA", raising=False)
    for suite in list_suites():
        assert load_suite(suite.name).names("test")[0] == f"{suite.name}/test/0"
        assert set(suite.names("mini")) <= set(suite.names("test"))
        assert suite.description and suite.credits and suite.licence
        assert list(suite.tolerances) == sorted(suite.tolerances, reverse=True)
    assert load_suite("gb200").tolerances == DEFAULT_TOLERANCES == (0.005, 0.0025, 0.001)
    assert load_suite("gb20").tolerances[-1] > 0.01
    assert "Supported by National Energy SO Open Data" in load_suite("gb200").credits


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gb300/test/0", "no suite 'gb300': use one of .*gb200"),
        ("gb200/tests/0", "no split 'tests': it has mini, test"),
        ("gb200/mini/10", "0 to 9, not 10"),
        ("gb200/test/-1", "0 to 39, not -1"),
        ("gb200/test", "as in gb200/test/0"),
        ("synth9/test/0", "from 10"),
        ("synth100001/test/0", "100,000"),
        ("missing.json", "neither a file nor"),
        ("", "neither a file nor"),
        ("a\0b", "neither a file nor"),
        pytest.param("x" * 5000 + "/test/0", "no suite", id="long"),
        (7, "not by int"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(InputError, match=message):
        load_instance(name)


def test_the_import_is_light():
    code = (
        "import sys, ucbench.suites as s; s.load_instance('synth20/test/0');"
        "print(*{'pandas', 'requests', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
