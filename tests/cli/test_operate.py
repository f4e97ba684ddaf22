from pathlib import Path

import pytest

import ucbench

WEEK = "synth-operation/test/0"  # whose hindsight is shipped


def test_two_policies_operate_a_week_and_it_is_drawn(cli):
    Path("mine.py").write_text("def policy(obs):\n    return [1] * len(obs.fleet)\n")
    done = cli(f"operate priority-policy mine.py --week {WEEK} --plot week.svg --json")
    assert [x["name"] for x in done.json["policies"]] == ["priority-policy", "mine"]
    expected = ucbench.operate("priority-policy", WEEK)
    assert done.json["policies"][0]["regret"] == pytest.approx(expected.regret)
    assert "<svg" in Path("week.svg").read_text()


def test_faults_name_their_cause(cli):
    Path("broken.py").write_text("def policy(obs):\n    return 1 / 0\n")
    done = cli("operate broken.py")
    assert done.code == 1 and "broken.py" in done.err and "ZeroDivisionError" in done.err
    Path("notes.svg").write_text("mine")
    for line, cause in {
        "operate priority-policy --week synth-grid/train/0": "a grid with lines",
        "operate priority-policy --param margn=1": "no parameter 'margn'",
        "operate priority-policy --plot notes.svg": "notes.svg",
    }.items():
        done = cli(line)
        assert done.code == 2 and cause in done.err
    assert Path("notes.svg").read_text() == "mine"
