"""The referee's handle on a worker process: its pipes, its use of the machine, and its end."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

from ucbench.files import cache_dir
from ucbench.formats.answers import WORKER_VARIABLE
from ucbench.harness.run import watchdog
from ucbench.harness.run.messages import END_OF_OUTPUT, Message, MessageError, decode, encode

# What is imported is no garbage, so neither the start nor a timed run need search it for any.
_BOOT = (
    "import gc, json, sys; sys.path[:] = json.loads(sys.argv.pop()); gc.disable(); "
    "from ucbench.harness.run.worker import main; gc.freeze(); gc.enable(); main()"
)
# Else glibc hands large arrays back to the system, and the page faults take a tenth of a short run.
_REUSE_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
}
_FORKABLE_ARROW = {"JE_ARROW_MALLOC_CONF": "background_thread:false", "ARROW_IO_THREADS": "1"}
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
_PIPE_SIZE = 2**15 if sys.platform == "linux" else 2**12  # bytes, which a pipe takes at once
_KEPT_OUTPUT = 4000  # bytes, from the end of what a run prints
_OUTPUT_WAIT = 1.0  # seconds, for output that is still in the pipe
_QUEUE_LENGTH = 64  # when it is full, the worker waits


class WorkerProcess:
    """A worker, under its watchdog. Messages are stamped with the time at which they arrive.

    The last message is always ``"gone"``.
    """

    def __init__(self, cwd: Path | None = None, extra_env: dict[str, str] | None = None) -> None:
        self.surroundings = folder, env, path = surroundings(cwd, extra_env)
        worker = [sys.executable, "-P", "-c", _BOOT, json.dumps(path)]
        self._popen = subprocess.Popen(
            [sys.executable, "-P", watchdog.__file__, str(os.getpid()), *worker],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env=env,
            start_new_session=True,  # this and the next keep Ctrl-C from reaching the worker
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._warden = psutil.Process(self._popen.pid)
        self._inbox: queue.Queue[tuple[float, Message]] = queue.Queue(_QUEUE_LENGTH)
        self._output, self._closed = b"", False
        self._output_lock, self._output_ended = threading.Lock(), threading.Event()
        threading.Thread(target=self._listen, args=[self._popen.stdout], daemon=True).start()
        threading.Thread(target=self._keep_tail, args=[self._popen.stderr], daemon=True).start()

    def send(self, message: Message) -> None:
        """Send without blocking. If the worker is gone, `receive` says so."""
        raw = encode(message)
        if len(raw) < _PIPE_SIZE:
            self._write(raw)
        else:
            threading.Thread(target=self._write, args=[raw], daemon=True).start()

    def receive(self, timeout: float) -> tuple[float, Message] | None:
        try:
            return self._inbox.get(timeout=max(timeout, 0.0))
        except queue.Empty:
            return None

    def take_output(self) -> str:
        """The end of what was printed since the last call. For a run or a worker that is over."""
        self._output_ended.wait(_OUTPUT_WAIT)
        with self._output_lock:
            output, self._output = self._output, b""
            self._output_ended.clear()
        return output.decode(errors="replace")

    def tree(self) -> list[psutil.Process]:
        """The worker and all that it has started."""
        return watchdog.descendants(self._warden)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Within this, none of the tree's threads runs."""
        tree = self.tree()
        try:
            for process in tree:
                with suppress(psutil.Error):
                    process.suspend()
            yield
        finally:
            for process in tree:
                with suppress(psutil.Error):
                    process.resume()

    def how_it_ended(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(0.5)
        code = self._popen.returncode
        if code is None:
            return "the worker stopped answering"
        with suppress(ValueError):
            return (
                f"the worker was ended by {signal.Signals(-code if code < 0 else code - 128).name}"
            )
        return f"the worker exited with code {code}"

    def kill(self) -> None:
        """End the whole tree. The watchdog is given a moment to collect what it has adopted."""
        if self._popen.poll() is None:
            tree = self.tree()
            watchdog.kill_all(tree)
            with suppress(subprocess.TimeoutExpired):
                self._popen.wait(1.0 if tree else 0.0)
            watchdog.kill_all([*self.tree(), self._warden])
        if hasattr(os, "killpg") and not self._closed:
            with suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.wait()
        self._closed = True
        with suppress(OSError, ValueError):
            self._popen.stdin.close()  # type: ignore[union-attr]

    def _write(self, raw: bytes) -> None:
        assert self._popen.stdin is not None
        with suppress(OSError, ValueError):
            self._popen.stdin.write(raw)
            self._popen.stdin.flush()

    def _listen(self, stream: IO[bytes]) -> None:
        with stream:
            try:
                while not self._closed:
                    self._post(decode(stream))
            except (EOFError, OSError):
                self._post(Message("gone"))
            except MessageError as error:
                self._post(Message("gone", {"message": str(error)}))

    def _post(self, message: Message) -> None:
        stamped = time.perf_counter(), message
        while True:
            with suppress(queue.Full):
                return self._inbox.put(stamped, timeout=0.1)
            if self._closed:
                return

    def _keep_tail(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 2**16):
                with self._output_lock:
                    before, mark, after = (self._output + chunk).partition(END_OF_OUTPUT)
                    self._output = (before + after)[-_KEPT_OUTPUT:]
                    if mark:
                        self._output_ended.set()
        self._output_ended.set()


def surroundings(
    cwd: Path | None, extra_env: dict[str, str] | None
) -> tuple[Path, dict[str, str], list[str]]:
    """The folder, the environment and the import path of a worker that started now."""
    path = [str(Path(entry).resolve()) for entry in sys.path if isinstance(entry, str)]
    return cwd or Path.cwd(), _environment() | (extra_env or {}), path


def _environment() -> dict[str, str]:
    cache = cache_dir().resolve()
    env = os.environ | {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD}
    env |= {"VECLIB_MAXIMUM_THREADS": "1", "PYTHONUNBUFFERED": "1", "PYTHONFAULTHANDLER": "1"}
    env |= {"UCBENCH_CACHE": str(cache), "PYTHONIOENCODING": "utf-8:backslashreplace"}
    env[WORKER_VARIABLE] = "1"
    env["PYTHONHASHSEED"] = "0"  # one order for sets of text in every run; Dask sets another
    env |= _REUSE_MEMORY
    env |= _FORKABLE_ARROW
    if not os.access(Path(__file__).parent, os.W_OK):  # or each new worker might compile again
        env.setdefault("NUMBA_CACHE_DIR", str(cache / "numba"))
    return env


def cpu_seconds(tree: list[psutil.Process]) -> float:
    """Processor time used so far, with that of children that have been waited for."""
    total = 0.0
    for process in tree:
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def memory_bytes(tree: list[psutil.Process]) -> int:
    """Resident memory."""
    total = 0
    for process in tree:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total
