"""``ucbench check`` with a result file alone."""

import json
from pathlib import Path

RESULT = Path(__file__).parents[1] / "release" / "data" / "2eff80c" / "result.json"


def test_the_runs_of_a_result_are_recomputed(cli):
    document = json.loads(RESULT.read_text())
    Path("result.json").write_text(json.dumps(document))
    done = cli("check result.json")
    assert done.code == 0 and "recomputed for 2 of 2 runs" in done.out
    document["runs"][0]["cost"] *= 0.99
    Path("result.json").write_text(json.dumps(document))
    assert cli("check result.json").code == 1


def test_an_instance_needs_a_schedule(cli):
    done = cli("check case.json")
    assert done.code == 2 and "give a schedule" in done.err
