"""The one place where a file becomes text: size limit, gzip and encoding."""

import gzip
import io
import reprlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.problem.limits import MAX_FILE_BYTES

_brief = reprlib.Repr()
_brief.maxstring = 60


def brief(value: object) -> str:
    """`value` for a message: quoted, and shortened if long."""
    return _brief.repr(value)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put `source`, such as a file or a line, before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text of a file, which may be gzipped. It is UTF-8, unless `encoding` names another."""
    return decode_text(read_bytes(path), path, encoding)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    with naming(path):
        return _read_bytes(Path(path))


def decode_text(data: bytes, path: PathLike, encoding: str | None) -> str:
    """The text in `data`, which is the content of `path`. See `read_text`."""
    with naming(path):
        try:
            text = data.decode(encoding or "utf-8").lstrip("\ufeff").rstrip("\x1a")
        except LookupError:
            raise InputError(f"--encoding {brief(encoding)} is not a text encoding") from None
        except ValueError:
            raise _not_text(encoding) from None
        if "\0" in text:
            raise _not_text(encoding)
        if not text or text.isspace():
            raise InputError("is empty")
    return text


def _not_text(encoding: str | None) -> InputError:
    return InputError(
        f"is not {encoding or 'UTF-8'} text. Save it as UTF-8, or for a table give its --encoding, "
        "such as cp1252 or utf-16. If it is an .xls, zip or Parquet file, save the table as CSV"
    )


def _read_bytes(path: Path) -> bytes:
    limit = f"the limit of {MAX_FILE_BYTES / 2**20:g} MiB"
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"is past {limit}")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) <= MAX_FILE_BYTES and data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file: {error}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"is past {limit} once unpacked")
    return data
