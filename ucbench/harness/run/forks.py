"""Copies of a worker, so that nothing which one heuristic or one run changes reaches the next.

The *original* is warm, and never runs a heuristic. It forks a copy for each heuristic's ``setup``,
and that forks one for each run. A parent only waits until its copy retires.
"""

import ctypes
import os
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import psutil

from ucbench.harness.heuristic.ledger import Scribe
from ucbench.harness.run.watchdog import end_with_parent

CAN_FORK = sys.platform == "linux"  # Windows cannot, and on macOS system libraries forbid it

_ARROWS_THREADS = 2  # one in each of its pools, which start anew in a copy
_RETIRED = 75  # the exit code of a copy that was told to retire
_MADV_POPULATE = {"r--p": 22, "r-xp": 22, "rw-p": 23}  # for reading or writing, by a mapping's mode
_LARGEST_MAPPING = 2**25  # bytes; larger ones are models and buffers, of which runs touch little
_HEADROOM = 24 * 2**20  # bytes, which the allocator keeps once it has had them


def retire() -> NoReturn:
    """End this process as planned, without waiting for any thread that the heuristic has left."""
    os._exit(_RETIRED)


def copy_for_setup(ledger: str) -> bool:
    """True in a new copy, whose every ``open`` is noted. False here, once it has retired."""
    from ucbench.harness.run import native_opens  # which needs Linux

    ours, theirs = socket.socketpair()

    def watch() -> None:
        theirs.close()
        arguments = ours, Scribe(ledger)
        threading.Thread(target=native_opens.note_opens, args=arguments, daemon=True).start()

    if is_copy := _fork(watch):
        with ours, theirs:
            native_opens.report_opens(theirs)
    return is_copy


def copy_for_run() -> bool:
    """True in a new copy. False here, once it has retired and all is as it was before."""
    reading = [x for x in psutil.Process().open_files() if x.mode == "r"]
    if not (is_copy := _fork(lambda: None)):
        for file in reading:  # a copy shares the positions, as in an .npz that is read lazily
            with suppress(OSError):
                os.lseek(file.fd, file.position, os.SEEK_SET)
    return is_copy


def touch_the_memory() -> None:
    """Take a new copy's page faults now. On the clock, they would add a tenth to a short run."""
    madvise = ctypes.CDLL(None).madvise
    for line in Path("/proc/self/maps").read_text(errors="replace").splitlines():
        span, mode = line.split()[:2]
        start, end = (int(address, 16) for address in span.split("-"))
        if mode in _MADV_POPULATE and (end - start < _LARGEST_MAPPING or line.endswith("[heap]")):
            madvise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), _MADV_POPULATE[mode])
    bytearray(_HEADROOM)


def is_forkable() -> bool:
    """Whether a copy would be whole. It would lack other threads, and share child processes."""
    if not CAN_FORK:
        return False
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return not _needs_other_threads()
    return False


def _needs_other_threads() -> bool:
    """Reading a dataset leaves those of tqdm and Arrow behind, and a copy needs neither."""
    of_python = threading.enumerate()
    if sum(not type(thread).__module__.startswith("tqdm") for thread in of_python) > 1:
        return True
    names = [path.read_bytes() for path in Path("/proc/self/task").glob("*/comm")]
    if len(set(names)) > 1:  # the threads of CUDA, JAX and Polars have names of their own
        return True
    return len(names) - len(of_python) > (_ARROWS_THREADS if "pyarrow" in sys.modules else 0)


def _fork(meanwhile: Callable[[], None]) -> bool:
    """A copy that ends in any other way than by retiring takes this process with it."""
    if not (copy := os.fork()):
        end_with_parent()
        return True
    meanwhile()
    code = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
    if code != _RETIRED:
        os._exit(128 - code if code < 0 else code)  # as a shell reports a signal
    return False
