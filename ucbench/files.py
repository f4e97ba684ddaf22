"""Atomic writes, locks, and the place of the cache."""

import os
import secrets
import shutil
import stat
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ucbench.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` if the block succeeds."""
    target = _resolved(path)
    scratch = target.parent / f"{_scratch_prefix(target)}{secrets.token_hex(6)}.part{target.suffix}"
    try:
        _require_regular(target, path)
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise _cannot_write(path, error.strerror or error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Write `content` whole or not at all. Text is UTF-8."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def require_writable(path: PathLike) -> None:
    """Refuse now, before long work, an output path that could not be written later."""
    target = _resolved(path)
    _require_regular(target, path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError:
        raise _cannot_write(path, "its folder cannot be created or written to") from None


@contextmanager
def exclusive(path: PathLike) -> Iterator[None]:
    """Keep other processes from writing `path`. The lock cannot outlast this process."""
    import filelock

    require_writable(path)
    target = _resolved(path)
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another ucbench process is writing {path}") from None
    except OSError as error:
        raise _cannot_write(path, error.strerror) from None
    try:
        remove_leftovers(path)
        yield
    finally:
        with suppress(OSError):  # while it is held, so that no other process has it
            Path(lock.lock_file).unlink()
        lock.release()


def remove_leftovers(path: PathLike) -> None:
    """Delete the scratch files of killed writes to `path`. Nothing else may be writing it."""
    target = _resolved(path)
    for scratch in target.parent.glob(f"{_scratch_prefix(target)}*.part*"):
        with suppress(OSError):
            scratch.unlink()


def cache_dir() -> Path:
    """`UCBENCH_CACHE`, or else the user's cache folder. The first write to it creates it."""
    import platformdirs

    return Path(os.environ.get("UCBENCH_CACHE") or platformdirs.user_cache_dir("ucbench"))


def _cannot_write(path: PathLike, cause: object) -> InputError:
    in_cache = Path(path).is_relative_to(cache_dir())
    advice = ". UCBENCH_CACHE can name another folder for the cache" if in_cache else ""
    return InputError(f"cannot write {path}: {cause}{advice}")


def _resolved(path: PathLike) -> Path:
    """The file behind any links. No name may reach one that a test of that name would miss."""
    try:
        target = Path(os.path.realpath(path))
    except (ValueError, OSError) as error:
        raise InputError(f"cannot write {os.fspath(path)!r}: {error}") from None
    if os.path.isfile(target) and not os.path.exists(path):  # noqa: PTH110, PTH113 (never raise)
        raise _cannot_write(path, "a folder on its way does not exist")  # as in missing/../file
    return target


def _require_regular(target: Path, path: PathLike) -> None:
    try:
        mode = target.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise _cannot_write(path, error.strerror) from None
    if not stat.S_ISREG(mode):
        raise _cannot_write(path, "it exists and is not a regular file")


def _scratch_prefix(target: Path) -> str:
    return f".{zlib.crc32(os.fsencode(target.name)):08x}"
