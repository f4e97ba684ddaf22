"""A Dask scheduler and workers on loopback, each a process with a folder of its own."""

import json
import os
import shutil
import socket
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

import ucbench
from tests.harness import test_operating as operating
from tests.harness.run import test_grids as grids
from tests.harness.support import OPTIMUM, Family, tiny, wait_until, write
from ucbench.harness.backends.packing import pack
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.referee import Conditions

distributed = pytest.importorskip("distributed")

HEURISTIC = """
    import os, pathlib, time
    import numpy as np
    from helpers.reading import read

    def setup(suite, model):
        global BEST
        time.sleep(0.1)
        BEST = read(model) * np.load(pathlib.Path(__file__).parent / "weights" / "mask.npy")

    def heuristic(obs):
        print(os.environ["WORKER"], hash("text"))
        trap = pathlib.Path(os.environ["TRAP"])
        if obs.instance.name == "stuck" or (obs.instance.name == "third" and not trap.exists()):
            trap.with_suffix(".new").write_text(os.environ["WORKER"])
            trap.with_suffix(".new").replace(trap)
            time.sleep(600)
        yield BEST
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.trap, self.workers = folder, folder / "trap", {}
        self.families = {"scheduler": Family()}
        file = folder / "scheduler.json"
        self.scheduler = self._start(
            "scheduler", "scheduler", "--port", 0, "--scheduler-file", file,
            "--dashboard-address", "127.0.0.1:0",
        )  # fmt: skip
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, name):
        self.families[name] = Family()
        self.workers[name] = self._start(
            name, "worker", self.address, "--nthreads", 1, "--no-nanny", "--memory-limit", 0,
            "--local-directory", ".", "--dashboard-address", "127.0.0.1:0",
        )  # fmt: skip

    def wait_for_workers(self, count):
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)

    def _start(self, name, role, *options):
        home = self.folder / name
        home.mkdir()
        env = {"WORKER": name, "TRAP": str(self.trap), "UCBENCH_CACHE": str(home)}
        env["PYTHONHASHSEED"] = "6640"  # as Dask's nanny sets it
        with (home / "log").open("w") as log:
            return self.families[name].start(
                "-m", f"distributed.cli.dask_{role}", *options, "--host", "127.0.0.1",
                "--no-dashboard", env=env, cwd=home, stdout=log, stderr=log,
            )  # fmt: skip


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    for family in cluster.families.values():
        family.end()


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """A cluster of one worker, for the tests that do it no harm."""
    cluster = Cluster(tmp_path_factory.mktemp("steady"))
    cluster.add_worker("a")
    yield cluster.address
    for family in cluster.families.values():
        family.end()


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my project"
    write(folder / "helpers" / "reading.py", "from numpy import loadtxt as read")
    write(folder / "best.txt", "1 1 1\n0 1 0")
    (folder / "weights").mkdir()
    np.save(folder / "weights" / "mask.npy", np.ones((2, 3)))
    return write(folder / "h.py", HEURISTIC)


def evaluate(project, cluster, names, **options):
    return ucbench.evaluate(
        project,
        instances=[tiny(name) for name in names],
        tolerances=[0.05],
        params={"model": project.parent / "best.txt"},
        cluster=cluster.address,
        **options,
    )


def in_background(function):
    threading.Thread(target=function, daemon=True).start()


def test_a_killed_workers_job_runs_again_and_no_disk_is_shared(cluster, project, monkeypatch):
    def pack_and_delete(*arguments):
        shipment = pack(*arguments)
        shutil.rmtree(project.parent)
        return shipment

    def kill_the_trapped():
        wait_until(cluster.trap.exists)
        cluster.workers[cluster.trap.read_text()].kill()

    cluster.add_worker("a")
    cluster.add_worker("b")
    cluster.wait_for_workers(2)
    monkeypatch.setattr("ucbench.harness.backends.cluster.pack", pack_and_delete)
    in_background(kill_the_trapped)
    names = ["first", "second", "third", "fourth"]
    result = evaluate(project, cluster, names, out=cluster.folder / "out.json")

    assert result == ucbench.load_result(cluster.folder / "out.json")
    assert [(x.instance, x.cost) for x in result.runs] == [(name, OPTIMUM) for name in 2 * names]
    assert [x.status for x in result.runs] == 4 * ["solved"] + 4 * ["exhausted"]
    for run in result.runs:
        assert ucbench.price(tiny(), run.prices.to_prices()).lower_bound == run.lower_bound
    assert {"{here}/helpers/reading.py", "{here}/weights/mask.npy"} < set(result.heuristic.inputs)
    killed = cluster.trap.read_text()
    (survivor,) = {"a", "b"} - {killed}
    assert {run.output[0] for run in result.runs} == {"a", "b"}
    assert result.runs[2].output[0] == survivor
    unsalted = Family().start("-c", "print(hash('text'))", env={"PYTHONHASHSEED": "0"})
    assert {run.output.split()[1] for run in result.runs} == {unsalted.communicate()[0].strip()}
    wait_until(lambda: not cluster.families[killed].alive())
    wait_until(lambda: len(cluster.families[survivor].alive()) == 1)
    walk = partial(os.walk, cluster.folder / survivor)  # which passes over a folder that has gone
    wait_until(lambda: not any("best.txt" in files for _, _, files in walk()))


def test_a_late_worker_joins_and_stopping_or_a_lost_scheduler_keeps_the_runs(
    cluster, project, caplog
):
    def add_a_worker():
        wait_until(lambda: "waiting for a worker" in caplog.text)
        cluster.add_worker("late")

    def interrupt(result, run):
        if run:
            raise KeyboardInterrupt

    def kill_the_scheduler():
        wait_until(cluster.trap.exists)
        cluster.scheduler.kill()

    options = {"out": cluster.folder / "out.json", "track": "tolerance"}
    names = ["first", "second", "stuck"]
    in_background(add_a_worker)
    with pytest.raises(KeyboardInterrupt):
        evaluate(project, cluster, names, progress=interrupt, **options)
    worker = psutil.Process(cluster.workers["late"].pid)
    wait_until(lambda: not worker.children())

    in_background(kill_the_scheduler)
    with pytest.raises(ucbench.InputError, match=r"scheduler .* was lost"):
        evaluate(project, cluster, names, **options)
    assert [run.instance for run in ucbench.load_result(options["out"]).runs] == names[:2]
    wait_until(lambda: not [x for x in cluster.families["late"].alive() if x != worker])


def test_an_address_without_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr("ucbench.harness.backends.cluster._CONNECT_LIMIT", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "tcp://127.0.0.1:x", "x://127.0.0.1"):
            with pytest.raises(ucbench.InputError, match="no Dask scheduler answers"):
                ucbench.evaluate("highs", instances=[tiny()], track="tolerance", cluster=address)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "ucbench.harness.backends.cluster", raising=False)
    with pytest.raises(ucbench.InputError, match=r"\.\[cluster\]"):
        ucbench.evaluate("highs", instances=[tiny()], track="tolerance", cluster="127.0.0.1:1")


def test_a_worker_with_other_code_is_refused(tmp_path, monkeypatch):
    shipment = pack(find_source("highs"), [])
    assert shipment.unpack(tmp_path, Conditions())[0].is_baseline
    shipment.files[shipment.path] += b"# changed"
    with pytest.raises(ucbench.InputError, match="another edition"):
        shipment.unpack(tmp_path, Conditions())
    monkeypatch.setattr("ucbench.harness.backends.packing.__version__", "99")
    with pytest.raises(ucbench.InputError, match="has ucbench 99"):
        shipment.unpack(tmp_path, Conditions())


def test_relative_paths_and_links_work_in_a_shipment(tmp_path, monkeypatch):
    write(tmp_path / "models" / "epoch9.txt", "nine")
    (tmp_path / "models" / "latest.txt").symlink_to("epoch9.txt")
    monkeypatch.chdir(write(tmp_path / "work" / "h.py", "").parent)
    shipment = pack(find_source("h.py", {"model": "../models/latest.txt"}), [])
    source, _ = shipment.unpack(tmp_path / "far", Conditions())
    assert source.cwd.is_relative_to(tmp_path / "far")
    assert (source.cwd / source.params["model"]).read_text() == "nine"


def test_a_users_suite_travels_for_setup_to_load(tmp_path):
    tables = Path(__file__).parents[3] / "examples" / "own-data"
    suite = ucbench.create_suite(tmp_path / "own", tables / "fleet.csv", tables / "demand.csv")
    wanted, shipment = suite.instance("test", 0), pack(find_source("highs"), [suite.name])
    shutil.rmtree(tmp_path / "own")
    shipment.unpack(tmp_path / "far", Conditions())
    there = shipment.suite_under(tmp_path / "far", ucbench.SuiteInfo(suite.name))
    assert ucbench.load_suite(there.name).instance("test", 0).fingerprint == wanted.fingerprint


def test_the_gb_data_travels_for_setup_to_load(tmp_path, shared):
    _, conditions = pack(find_source("highs"), ["gb20"]).unpack(tmp_path, Conditions())
    for name in ("orlib/20_0_1_w.mod", "neso/demanddata_2017.csv"):
        there = Path(conditions.env["UCBENCH_DATA"], name)
        assert there.is_relative_to(tmp_path)
        assert there.read_bytes() == (shared / "data" / name).read_bytes()


def test_both_sides_of_a_race_share_a_worker(steady, tmp_path):
    text = "def heuristic(obs, commitment): return commitment"
    file, options = write(tmp_path / "h.py", text), {"instances": [tiny()], "track": "bound"}
    sides = {"params_a": {"commitment": [[1, 1, 1]] * 2}}
    sides["params_b"] = {"commitment": [[1, 1, 1], [0, 1, 0]]}
    found = ucbench.race(file, file, cluster=steady, time_limit=1000, **sides, **options)
    assert (found.winner, len(found.pairs)) == ("B", 7)


def test_a_file_that_was_not_sent_is_not_taken_for_missing(steady, tmp_path):
    text = """
        import os
        def heuristic(obs):
            print(os.path.exists(f"{__file__}.model"))
    """
    write(tmp_path / "h.py.model", "")
    with pytest.raises(ucbench.InputError, match=r"h\.py\.model, which was not sent.*FILES"):
        ucbench.evaluate(write(tmp_path / "h.py", text), instances=[tiny()], cluster=steady)


def test_a_policy_operates_on_a_cluster(steady):
    options = {"instances": [operating.week()], "cluster": steady}
    (run,) = ucbench.evaluate(lambda obs: [1, 1], **options).runs
    assert (run.status, run.cost) == ("operated", operating.BOTH_ON)


def test_more_threads_than_cores_bring_one_warning(caplog):
    from ucbench.harness.backends.cluster import _Dispatcher
    from ucbench.harness.backends.cluster_worker import Report

    result = ucbench.load_result(Path(__file__).parents[2] / "results" / "data" / "result-v1.json")
    run = result.runs[0].model_copy(update={"machine": result.machine})  # it has two cores
    dispatcher = _Dispatcher(None, [], [], "")
    dispatcher._threads = {"a": 2, "b": 2, "c": 1}
    dispatcher._warn_if_crowded(Report(run, {}, "a", "one host"))
    dispatcher._warn_if_crowded(Report(run, {}, "b", "another"))
    assert not caplog.text
    for _ in range(2):
        dispatcher._warn_if_crowded(Report(run, {}, "c", "one host"))
    assert caplog.text.count("3 Dask threads share 2 cores") == 1


def test_a_grid_and_its_flow_prices_travel(steady, tmp_path):
    heuristic = write(tmp_path / "on.py", "def heuristic(obs):\n    yield [[1, 1]]")
    result = ucbench.evaluate(
        heuristic, instances=[grids.INSTANCE], tolerances=[1e-4], cluster=steady
    )
    assert [run.track for run in result.runs] == ["tolerance", "bound"]
    for run in result.runs:
        assert (run.cost, run.lower_bound) == pytest.approx((grids.OPTIMUM,) * 2, rel=1e-4)
        assert run.prices.flows.line == [0]
