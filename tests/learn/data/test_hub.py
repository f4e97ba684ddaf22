"""The real Hub client, against a mock on the loopback address."""

import base64
import hashlib
import io
import json
import multiprocessing
import os
import re
import shutil
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from unittest import mock
from urllib.parse import unquote, urlsplit

import pytest

TOKEN = "made-up-for-this-test"


class Hub(BaseHTTPRequestHandler):
    """One dataset repository, ``town/rows``. It never answers a path with `silent_on` in it."""

    def answer(self):
        hub, path = self.server, unquote(urlsplit(self.path).path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        head = hashlib.sha1(repr(sorted(hub.files.items())).encode()).hexdigest()
        home, api = f"{hub.address}/datasets/town/rows", "/api/datasets/town/rows"
        if hub.silent_on and hub.silent_on in path:
            hub.closing.wait()
        elif self.headers.get("Authorization") != f"Bearer {TOKEN}":
            self.send({"error": "Invalid credentials"}, 401)
        elif path == "/api/repos/create":
            hub.created.append(json.loads(body))
            self.send({"url": home})
        elif path == "/api/validate-yaml":
            self.send({})
        elif path.startswith(f"{api}/preupload/"):
            mode = {"uploadMode": "regular", "shouldIgnore": False}
            self.send({"files": [{"path": x["path"], **mode} for x in json.loads(body)["files"]]})
        elif path.startswith(f"{api}/commit/"):
            for line in map(json.loads, body.splitlines()):
                if line["key"] == "file":
                    hub.files[line["value"]["path"]] = base64.b64decode(line["value"]["content"])
                elif line["key"] == "deletedFile":
                    del hub.files[line["value"]["path"]]
            self.send({"commitUrl": f"{home}/commit/{head}", "commitOid": head})
        elif path.startswith(f"{api}/tree/"):
            files = hub.files.items()
            self.send(
                [{"type": "file", "path": k, "size": len(x), "oid": oid(x)} for k, x in files]
            )
        elif path == api or path.startswith(f"{api}/revision/"):
            siblings = [{"rfilename": name} for name in hub.files]
            self.send(
                {"id": "town/rows", "sha": head, "private": hub.private, "siblings": siblings}
            )
        elif file := re.fullmatch(r"/datasets/town/rows/resolve/\w+/(.+)", path):
            content = hub.files[file[1]]
            self.send(content, **{"ETag": f'"{oid(content)}"', "X-Repo-Commit": head})
        else:
            self.send({"error": "not found"}, 404, **{"X-Error-Code": "RepoNotFound"})

    do_GET = do_HEAD = do_POST = answer

    def send(self, content, status=200, **headers):
        raw = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(raw)}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(raw)

    def log_message(self, *arguments):
        pass


def oid(content):
    return hashlib.sha1(b"blob %d\0%s" % (len(content), content)).hexdigest()


def dataset_command(arguments, env):
    """Runs in the client's process, since the library reads its address when it is imported."""
    from huggingface_hub import constants

    from ucbench.cli.app import main

    assert os.environ["HF_ENDPOINT"] == constants.ENDPOINT
    constants.HF_HUB_DOWNLOAD_TIMEOUT = float(env.get("HF_HUB_DOWNLOAD_TIMEOUT", 30))
    sys.argv = ["ucbench", "dataset", *map(str, arguments)]
    with (
        mock.patch.dict(os.environ, env),
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return SimpleNamespace(returncode=ending.value.code, stderr=errors.getvalue())


def set_environment(env):
    os.environ.update(env)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.address, server.closing = f"http://127.0.0.1:{server.server_port}", threading.Event()
        env = {"HF_ENDPOINT": server.address, "HF_HOME": str(tmp_path_factory.mktemp("hf"))}
        env |= {"HF_HUB_DISABLE_TELEMETRY": "1", "HF_HUB_OFFLINE": "0", "NO_PROXY": "127.0.0.1"}
        server.env = env | {"HF_TOKEN": TOKEN, "UCBENCH_OFFLINE": "0", "no_proxy": "127.0.0.1"}
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        spawning = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, spawning, set_environment, [server.env]) as server.client:
            yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def hub(server, tmp_path):
    """The repository, emptied. `dataset` runs a command against it."""
    server.files, server.created, server.private, server.silent_on = {}, [], True, None
    server.cache = cache = {"UCBENCH_CACHE": str(tmp_path / "cache")}

    def dataset(*arguments, **env):
        return server.client.submit(dataset_command, arguments, cache | env).result()

    server.dataset = dataset
    return server


def contents(folder):
    files = (x for x in folder.rglob("*") if x.is_file())
    return {x.relative_to(folder).as_posix(): x.read_bytes() for x in files}


def test_push_and_fetch(hub, suite, bundle, tmp_path):
    earlier = (bundle / "dataset.json").read_bytes().replace(b'"test"', b'"shift"')
    hub.files |= {"dataset.json": earlier, "data/shift.parquet": b"from an earlier push"}
    pushed = hub.dataset("push", suite.name, "town/rows")
    assert pushed.returncode == 0, pushed.stderr
    assert hub.files == contents(bundle)
    (created,) = hub.created
    assert created.get("private") or created.get("visibility") == "private"

    for offline in "01":  # the second time, from the cache
        out = tmp_path / "fetched"
        flags = ["--dataset", "town/rows", "--to", out]
        fetched = hub.dataset("download", suite.name, *flags, UCBENCH_OFFLINE=offline)
        assert fetched.returncode == 0, fetched.stderr
        assert contents(out) == contents(bundle)
        shutil.rmtree(out)
        hub.files.clear()


def test_operations_are_pushed_and_fetched_with_their_history(
    hub, operations, operations_bundle, tmp_path
):
    assert hub.dataset("push", operations.name, "town/rows").returncode == 0
    flags = ["--dataset", "town/rows", "--to", tmp_path / "fetched"]
    fetched = hub.dataset("download", operations.name, *flags)
    assert fetched.returncode == 0, fetched.stderr
    assert contents(tmp_path / "fetched") == hub.files == contents(operations_bundle)
    assert "history/weeks.parquet" in hub.files


def test_refusals(hub, suite):
    hub.files["other.csv"] = b"somebody's work"
    for done, cause in [
        (hub.dataset("push", suite.name, "town/rows", HF_TOKEN="wrong"), "hf auth login"),
        (hub.dataset("push", suite.name, "town/rows"), "not a ucbench dataset"),
        (hub.dataset("verify", suite.name, "--dataset", "town/none"), "HTTP status 404"),
    ]:
        assert done.returncode == 2
        assert cause in done.stderr
        assert "Traceback" not in done.stderr
    assert list(hub.files) == ["other.csv"]


def test_a_public_repository_needs_public(hub, suite, bundle):
    hub.private, hub.files = False, contents(bundle) | {"data/test.parquet": b"earlier rows"}
    refused = hub.dataset("push", suite.name, "town/rows", "--private")
    assert refused.returncode == 2 and "it is public: give --public" in refused.stderr
    assert hub.files["data/test.parquet"] == b"earlier rows"
    assert hub.dataset("push", suite.name, "town/rows", "--public").returncode == 0
    assert hub.files == contents(bundle)


@pytest.mark.parametrize(
    "files", [{"README.md": b"# My notes"}, {"dataset.json": b'[{"question": "why?"}]'}]
)
def test_somebody_elses_file_is_replaced_only_by_force(hub, suite, bundle, files):
    hub.files |= files
    done = hub.dataset("push", suite.name, "town/rows")
    assert done.returncode == 2 and f"in use, with {min(files)}" in done.stderr
    assert hub.files == files
    assert hub.dataset("push", suite.name, "town/rows", "--force").returncode == 0
    assert hub.files == contents(bundle)


@pytest.mark.parametrize(
    "edit",
    [
        lambda card: card + b"Cite me.",
        lambda card: card.replace(b"license: unknown", b"license: mit"),
        lambda card: b"# All mine",
    ],
    ids=["added to", "header", "rewritten"],
)
def test_edits_to_the_card_are_kept(hub, suite, bundle, edit):
    fresh = contents(bundle)
    mine = {"README.md": edit(fresh["README.md"]), "NOTICE.md": b"My terms"}
    hub.files = fresh | mine | {"data/test.parquet": b"earlier rows"}
    done = hub.dataset("push", suite.name, "town/rows")
    assert done.returncode == 0 and "README.md stays as it is" in done.stderr
    assert hub.files == fresh | mine


@pytest.mark.parametrize(("command", "path"), [("push", "/"), ("push", "/commit/"), ("get", "/")])
def test_a_silent_hub_is_given_up(hub, suite, tmp_path, command, path):
    hub.silent_on = path
    arguments = ["push", suite.name, "town/rows"]
    if command == "get":
        arguments = ["download", suite.name, "--dataset", "town/rows", "--to", tmp_path / "rows"]
    done = hub.dataset(*arguments, HF_HUB_DOWNLOAD_TIMEOUT="1")
    assert done.returncode == 2 and "the Hub does not answer" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
def test_all_in_the_cache_is_as_open_as_the_umask_allows(hub, suite, bundle, python, tmp_path):
    hub.files |= contents(bundle)
    program = f"""if True:
        import os, ucbench
        os.umask(0o002)
        from ucbench.cli.evaluate import evaluate
        ucbench.train({suite.name!r}, "nearest", dataset="town/rows")
        ucbench.generate_dataset("synth11", "test", count=1, heuristic="priority-list")
        evaluate("priority-list", "synth11", first=1, track="bound")
    """
    done = python("-c", program, **hub.env | hub.cache)
    assert done.returncode == 0, done.stderr
    cache = tmp_path / "cache"
    assert {x.name for x in cache.iterdir()} >= {"hub", "labels", "models", "references", "results"}
    assert [x for x in cache.rglob("*") if x.stat().st_mode & 0o664 != 0o664] == []


def test_a_bad_name_is_refused_before_any_request(cli):
    code, _, errors = cli("dataset", "push", "synth10", "no-owner")
    assert code == 2
    assert "owner/dataset" in errors
