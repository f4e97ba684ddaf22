"""Real workers read a value in many ways. When it changes, their runs must not be reused."""

import os
import sqlite3
import sys

import numpy as np
import pytest

import ucbench
from tests.harness.support import bound_track, tiny, write
from ucbench import InputError, SuiteInfo
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.referee import Referee
from ucbench.harness.run.scorecard import Job

TEMPLATE = """
import glob, importlib, os, sqlite3, subprocess, sys
from pathlib import Path
import numpy as np

HERE = Path(__file__).parent
MODELS, STEM = HERE / "models", "net"

def load():
    {}

{}

def heuristic(obs):
    print({})
    raise SystemExit
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows native reads")


def run(source, times=1):
    with Referee(source) as referee:
        job = Job(tiny(), bound_track())
        runs = [referee.run(job, SuiteInfo(None))[0] for _ in range(times)]
    assert [x.message for x in runs if x.status != "exited"] == []
    return "".join(x.output for x in runs).split()


def heuristic_in(folder, body, lazily=False):
    text = TEMPLATE.format(body, *(("", "load()") if lazily else ("VALUE = load()", "VALUE")))
    return write(folder / "h.py", text)


def as_text(path, value):
    write(path, f"X = {value}" if path.suffix == ".py" else str(value))


def as_array(path, value):
    np.savez(path, x=value)


def as_database(path, value):
    connection = sqlite3.connect(path)
    connection.execute(f"pragma user_version = {value}")
    connection.close()


def as_tensors(path, value):
    pytest.importorskip("safetensors.numpy").save_file({"x": np.array([value])}, path)


def as_table(path, value):
    import pyarrow.parquet

    pyarrow.parquet.write_table(pyarrow.table({"x": [value]}), path)


WAYS = {
    "operator": ("(MODELS / 'net.pt').read_text()", "net.pt", as_text),
    "f-string": ("open(f'{MODELS}/{STEM}.bin').read()", "net.bin", as_text),
    "csv": ("np.loadtxt(MODELS / 'table.csv', int)", "table.csv", as_text),
    "lazy-npz": ("np.load(MODELS / 'a.npz')['x']", "a.npz", as_array),
    "glob": ("open(*glob.glob(f'{MODELS}/*.w')).read()", "1.w", as_text),
    "database": (
        "sqlite3.connect(MODELS / 'a.db').execute('pragma user_version').fetchone()[0]",
        "a.db",
        as_database,
    ),
    "computed-import": ("importlib.import_module('models.' + STEM).X", "net.py", as_text),
    "other-path": ("sys.path.append(str(MODELS)) or __import__(STEM).X", "net.py", as_text),
}
NATIVE_WAYS = {
    "safetensors": (
        "__import__('safetensors').safe_open(f'{MODELS}/{STEM}.st', 'np').get_tensor('x')[0]",
        "net.st",
        as_tensors,
    ),
    "parquet": (
        "importlib.import_module('pyarrow.parquet').ParquetFile(f'{MODELS}/t').read()['x'][0]",
        "t",
        as_table,
    ),
    "child": ("int(subprocess.check_output(['cat', STEM], cwd=MODELS))", "net", as_text),
}
EVERY_WAY = [pytest.param(*x, id=name) for name, x in WAYS.items()]
EVERY_WAY += [pytest.param(*x, id=name, marks=linux) for name, x in NATIVE_WAYS.items()]


@pytest.mark.parametrize("lazily", [False, True], ids=["on-import", "in-a-run"])
@pytest.mark.parametrize(("expression", "name", "save"), EVERY_WAY)
def test_the_hash_covers_what_is_read(tmp_path, expression, name, save, lazily):
    file = heuristic_in(tmp_path, f"return {expression}", lazily)
    (tmp_path / "models").mkdir()
    save(tmp_path / "models" / name, 1)
    source = find_source(file)
    assert run(source) == ["1"]
    assert tmp_path / "models" / name in source.files()
    write(tmp_path / "unrelated.py", "")
    assert find_source(file).resumes(source.record())
    save(tmp_path / "models" / name, 2)
    assert not find_source(file).resumes(source.record())


@pytest.mark.parametrize(
    ("body", "new"),
    [
        ("return (MODELS / 'net').exists()", "models/net"),
        ("try: open(MODELS / 'net')\n    except OSError: pass", "models/net"),
        ("return max(MODELS.glob('epoch*')).read_text()", "models/epoch2"),
        ("try: import speedups\n    except ImportError: pass", "speedups.py"),
    ],
)
def test_a_file_that_was_not_there_counts_too(tmp_path, body, new):
    write(tmp_path / "models" / "epoch1", "1")
    source = find_source(heuristic_in(tmp_path, body))
    run(source)
    assert find_source(source.path).resumes(source.record())
    write(tmp_path / new, "2")
    assert not find_source(source.path).resumes(source.record())


def test_a_variable_counts_and_a_result_in_a_listed_folder_does_not(tmp_path, monkeypatch):
    body = "return [x.is_file() for x in HERE.iterdir()], os.getenv('WIDTH')"
    source = find_source(heuristic_in(tmp_path, body))
    run(source)
    write(tmp_path / "r.json", '{\n "format": "ucbench-result"}')
    assert find_source(source.path).resumes(source.record())
    monkeypatch.setenv("WIDTH", "2")
    assert not find_source(source.path).resumes(source.record())


def test_a_helper_from_another_place_on_the_import_path_is_another(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write(tmp_path / "v1" / "tools.py", "X = 1").parent)
    (tmp_path / "own").mkdir()
    source = find_source(heuristic_in(tmp_path / "own", "import tools; return tools.X"))
    assert run(source) == ["1"] and find_source(source.path).resumes(source.record())
    monkeypatch.syspath_prepend(write(tmp_path / "v2" / "tools.py", "X = 2").parent)
    assert not find_source(source.path).resumes(source.record())


def test_a_moved_project_resumes_unless_it_reads_from_another_working_folder(tmp_path, monkeypatch):
    write(tmp_path / "old" / "models" / "a", "1")
    monkeypatch.chdir(write(tmp_path / "work" / "b", "2").parent)
    source = find_source(heuristic_in(tmp_path / "old", "open(MODELS / 'a'), open('b')"))
    run(source)
    record = source.record()
    assert record.inputs == ["{cwd}/b", "{file}", "{here}/models/a"]
    moved = (tmp_path / "old").rename(tmp_path / "new") / "h.py"
    assert find_source(moved).resumes(record)
    monkeypatch.chdir(write(tmp_path / "else" / "b", "3").parent)
    assert not find_source(moved).resumes(record)


def test_a_log_does_not_count_but_a_model_that_it_trained_itself_does(tmp_path):
    body = """if not (HERE / 'log').exists(): (HERE / 'log').touch()
    with open(HERE / 'log', 'a') as log: print('run', file=log)
    (HERE / 'last').write_text('run')
    if not (MODELS / 'net').exists():
        (HERE / 'new').mkdir(), (HERE / 'new/net').write_text('1'), (HERE / 'new').rename(MODELS)
    return (MODELS / 'net').read_text()"""
    source = find_source(heuristic_in(tmp_path, body, lazily=True))
    assert run(source, times=2) == ["1", "1"]
    record = source.record()
    write(tmp_path / "log", ""), write(tmp_path / "last", "")
    assert find_source(source.path).resumes(record)
    write(tmp_path / "models" / "net", "2")
    assert not find_source(source.path).resumes(record)


def test_one_evaluation_never_mixes_two_models(tmp_path):
    source = find_source(heuristic_in(tmp_path, "return open(HERE / 'net').read()", lazily=True))
    write(tmp_path / "net", "1")
    run(source)
    write(tmp_path / "net", "22")
    with pytest.raises(InputError, match="net changed while"):
        run(source)


def test_a_baselines_hash_covers_its_helper_and_its_guides():
    source = find_source("learned-core")
    with Referee(source) as referee:
        referee.run(Job(tiny(), bound_track(0.01)), SuiteInfo(None))
    inputs = source.record().inputs
    assert "{baselines}/core_fixing.py" in inputs
    assert sum(name.endswith(".safetensors") for name in inputs) >= 4
    assert [name for name in inputs if os.path.isabs(name)] == []  # noqa: PTH117


@pytest.mark.parametrize(
    "start",
    ["", "import threading; threading.Timer(600, print).start()"],
    ids=["in-copies", "with-a-thread-set-up-anew"],
)
def test_each_run_begins_as_setup_left_it(tmp_path, start):
    write(tmp_path / "lines", "".join(f"{k}\n" for k in range(5)))
    text = f"""
        import pathlib
        seen, file = [], open(pathlib.Path(__file__).with_name("lines"))
        def setup(suite):
            seen.append("setup")
            {start}
        def heuristic(obs):
            seen.append(file.readline().strip())
            print(",".join(seen))
            raise SystemExit
    """
    assert run(find_source(write(tmp_path / "h.py", text)), times=3) == ["setup,0"] * 3


@linux
def test_a_setup_that_has_read_a_dataset_is_not_repeated(tmp_path):
    as_table(tmp_path / "rows", 1)
    text = """
        import pathlib, pyarrow.parquet
        read = lambda: pyarrow.parquet.read_table(pathlib.Path(__file__).with_name("rows"))["x"][0]
        print("setup", read())
        def heuristic(obs):
            print("run", read())
            raise SystemExit
    """
    words = run(find_source(write(tmp_path / "h.py", text)), times=2)
    assert " ".join(words) == "setup 1 run 1 run 1"


def test_evaluate_gives_the_new_models_cost_and_spares_its_inputs(tmp_path):
    text = """
        import json, pathlib
        def heuristic(obs, name="plan"):
            yield json.loads(pathlib.Path(f"{__file__}.{name}").read_text())
    """
    options = {"instances": [tiny()], "track": "bound", "out": tmp_path / "r.json"}
    file, costs = write(tmp_path / "h.py", text), []
    for plan in ("[[1, 1, 1], [1, 1, 1]]", "[[1, 1, 1], [0, 1, 0]]"):
        model = write(tmp_path / "h.py.plan", plan)
        costs.append(ucbench.evaluate(file, **options).runs[0].cost)
    assert costs == [2200, 1800]
    with pytest.raises(InputError, match="would overwrite an input"):
        ucbench.evaluate(file, **options | {"out": model, "force": True})
    assert model.read_text() == plan
