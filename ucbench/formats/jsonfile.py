"""Reading JSON, with every way that it can fail turned into a clear error."""

import json
from collections import Counter
from typing import Any

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.text import brief, naming, read_text

MAX_DEPTH = 64
MAX_VALUES = 50_000_000
MAX_PARTS = 10_000_000  # lists, objects and texts, each of which takes over 50 bytes once parsed


def read_json(path: PathLike) -> dict[str, Any]:
    """The JSON object in a file, which may be gzipped. Repeated keys are refused."""
    text = read_text(path)
    with naming(path):
        return parse_json(text)


def parse_json(text: str) -> dict[str, Any]:
    """The JSON object in `text`."""
    _require_size(text)
    too_deep = InputError(f"is nested past the limit of {MAX_DEPTH} levels")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"is not valid JSON: {error.msg.removesuffix(' at')} at {where}") from None
    except ValueError:
        raise InputError("holds a number with too many digits") from None
    except RecursionError:
        raise too_deep from None
    except MemoryError:
        raise InputError("is too large for this machine's memory") from None
    if not isinstance(document, dict):
        raise InputError(f"must hold a JSON object, not {brief(document)}")
    level: list[Any] = [document]
    for _ in range(MAX_DEPTH):
        groups = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for group in groups for item in group if type(item) in (dict, list)]
    if level:
        raise too_deep
    return document


def require_version(document: dict[str, Any], kind: str, *versions: int) -> None:
    """Refuse a document whose `format` is not `kind`, or whose `version` is none of these."""
    if document.get("format") != kind:
        raise InputError(f"is not a {kind} file: its format is {brief(document.get('format'))}")
    if document.get("version") not in versions:
        raise InputError(
            f"has {kind} version {brief(document.get('version'))}, but this ucbench reads "
            f"version {' or '.join(map(str, versions))}; a later version needs a newer ucbench"
        )


def _require_size(text: str) -> None:
    """Count punctuation, which is quick. Once parsed, a text can take 25 times its own size."""
    if text.count("[") + text.count("{") + text.count('"') // 2 > MAX_PARTS:
        raise InputError(f"is past the limit of {MAX_PARTS:,} lists, objects and texts")
    if text.count(",") > MAX_VALUES:
        raise InputError(f"is past the limit of {MAX_VALUES:,} values")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        key, count = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {brief(key)} appears {count} times in one object")
    return document
