"""Noting the files that compiled libraries and child processes open, which Python never sees.

safetensors, pyarrow and ONNX Runtime all read so. Linux can hold up a process at each ``open``
until its parent has looked: see ``man seccomp_unotify``. Nothing is ever denied. Where the system
does not offer this, only `ledger.watch_python` takes notes.
"""

import ctypes
import fcntl
import os
import platform
import re
import select
import socket
import struct
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ucbench.harness.heuristic.ledger import Scribe


class _Calls(NamedTuple):
    """The numbers of the system calls, on one kind of processor."""

    seccomp: int
    openat: int
    execve: int
    open: int


_CALLS = {"x86_64": _Calls(317, 257, 59, 2), "aarch64": _Calls(277, 56, 221, 56)}
_OLDEST_LINUX = (5, 8)
# From linux/prctl.h, linux/seccomp.h, linux/filter.h and linux/fcntl.h:
_PR_SET_NO_NEW_PRIVS, _SET_MODE_FILTER, _SPEC_ALLOW, _NEW_LISTENER = 38, 1, 4, 8
_LOAD_CALL, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_ALLOW, _NOTIFY, _CONTINUE = 0x7FFF0000, 0x7FC00000, 1
_RECEIVE, _SEND = 0xC0502100, 0xC0182101
_NOTICE, _ANSWER = struct.Struct("QIIiIQ6Q"), struct.Struct("QqiI")
_AT_FDCWD, _PATH_MAX = -100, 4096


def report_opens(parent: socket.socket) -> None:
    """Have every later ``open`` of this process and its descendants wait for `note_opens`."""
    calls = _CALLS.get(platform.machine())
    if not calls or tuple(map(int, re.findall(r"\d+", platform.release())[:2])) < _OLDEST_LINUX:
        return
    steps = [(_LOAD_CALL, 0, 0, 0)]
    for call in (calls.openat, calls.execve, calls.open):
        steps += [(_JUMP_IF_EQUAL, 0, 1, call), (_RETURN, 0, 0, _NOTIFY)]
    steps.append((_RETURN, 0, 0, _ALLOW))
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program, libc = struct.pack("HP", len(steps), ctypes.addressof(code)), ctypes.CDLL(None)
    libc.prctl(_PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    listener = libc.syscall(calls.seccomp, _SET_MODE_FILTER, _NEW_LISTENER | _SPEC_ALLOW, program)
    if listener >= 0:
        socket.send_fds(parent, [b"."], [listener])
        os.close(listener)


def note_opens(child: socket.socket, scribe: Scribe) -> None:
    """Serve a child that calls `report_opens`, until it and its descendants have ended."""
    with child:
        listeners = socket.recv_fds(child, 1, 1)[1]
    for listener in listeners:
        waiting = select.poll()
        waiting.register(listener, select.POLLIN)
        while not waiting.poll()[0][1] & select.POLLHUP:
            with suppress(OSError):  # the caller was interrupted, or killed
                _serve(listener, scribe)
        os.close(listener)
    scribe.close()


def _serve(listener: int, scribe: Scribe) -> None:
    notice = bytearray(_NOTICE.size)
    fcntl.ioctl(listener, _RECEIVE, notice)
    ticket, process, _, call, _, _, *arguments = _NOTICE.unpack(notice)
    with suppress(OSError, OverflowError):
        _note(process, call, arguments, scribe)
    fcntl.ioctl(listener, _SEND, _ANSWER.pack(ticket, 0, 0, _CONTINUE))


def _note(process: int, call: int, arguments: list[int], scribe: Scribe) -> None:
    calls = _CALLS[platform.machine()]
    folder = ctypes.c_int(arguments.pop(0)).value if call == calls.openat else _AT_FDCWD
    address, flags = arguments[0], os.O_RDONLY if call == calls.execve else arguments[1]
    with Path(f"/proc/{process}/mem").open("rb", buffering=0) as memory:
        path = os.pread(memory.fileno(), _PATH_MAX, address).partition(b"\0")[0]
    start = f"/proc/{process}/cwd" if folder == _AT_FDCWD else f"/proc/{process}/fd/{folder}"
    scribe.note_open(path, flags, partial(os.readlink, start))
