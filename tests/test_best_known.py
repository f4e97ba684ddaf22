"""The script that searches for cheaper schedules than those shipped."""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ucbench
from ucbench.formats import commitments, labels

SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "best_known.py"


def test_a_dear_label_is_improved_and_a_second_call_goes_on_from_there(tmp_path, monkeypatch):
    good = labels.read_labels(labels.shard_path(labels.SHIPPED / "synth200", "test", 0))[0]
    instance = ucbench.load_instance(f"synth200/test/{good.index}")
    full = ucbench.envelope(instance, np.ones(instance.shape)).commitment
    dear = replace(
        good, cost=ucbench.check(instance, full).cost, commitment_bits=commitments.to_bits(full)
    )
    monkeypatch.setattr(labels, "SHIPPED", tmp_path / "data")
    (labels.SHIPPED / "synth200").mkdir(parents=True)
    labels.write_labels(
        labels.shard_path(labels.SHIPPED / "synth200", "test", 0), "synth200", [dear]
    )
    main, work = runpy.run_path(str(SCRIPT))["main"], tmp_path / "work"

    def search(minutes):
        main(["synth200", "--work", str(work), "--minutes", str(minutes), "--turn", "1"])
        (label,) = labels.read_labels(labels.shard_path(work / "synth200", "test", 0))
        (turns,) = json.loads((work / "turns.json").read_text()).values()
        assert ucbench.check(instance, label.commitment).cost == pytest.approx(label.cost)
        return label.cost, turns

    first, turns = search(1e-6)
    assert first <= dear.cost and len(turns) == 1
    assert search(1e-6) == (first, turns)
    while (found := search(sum(turns) / 60 + 1e-6))[0] == dear.cost:  # on a busy machine
        turns = found[1]
        assert len(turns) < 20
    assert found[0] <= first and len(found[1]) == len(turns) + 1
