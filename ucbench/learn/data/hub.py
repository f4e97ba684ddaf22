"""The Hugging Face Hub, through its own client. That reads `HF_ENDPOINT` and the user's login."""

import logging
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ucbench.errors import InputError
from ucbench.files import cache_dir
from ucbench.learn.data.bundle import FILES, MANIFEST, is_bundle
from ucbench.learn.data.replacing import TEXTS, changes

_NAME = re.compile(r"(\w[\w.-]{0,95}/\w[\w.-]{0,95})(?:@([\w./-]+))?", re.ASCII)
_TIMEOUT = 30  # seconds of silence
_TIMEOUT_VARIABLE = "HF_HUB_DOWNLOAD_TIMEOUT"


def is_hub_name(text: str) -> bool:
    """
    >>> is_hub_name("someone/gb200"), is_hub_name("someone/gb200@v2"), is_hub_name("./gb200")
    (True, True, False)
    """
    return bool(_NAME.fullmatch(text))


def fetch_from_hub(name: str) -> Path:
    """The folder of a dataset that was pushed. Offline, it must have been fetched before."""
    from huggingface_hub import snapshot_download

    repository, _, revision = name.partition("@")
    offline = " while UCBENCH_OFFLINE is set" * _offline()
    with _calling_the_hub(f"{name} is not a folder, and cannot be fetched from the Hub{offline}"):
        folder = snapshot_download(
            repository,
            repo_type="dataset",
            revision=revision or None,
            allow_patterns=list(FILES),
            cache_dir=cache_dir() / "hub",
            local_files_only=_offline(),
        )
    _share_listings(Path(folder))
    if not is_bundle(Path(folder)):
        raise InputError(f"{name} on the Hub is not a ucbench dataset: it has no {MANIFEST}")
    return Path(folder)


def _share_listings(snapshot: Path) -> None:
    """Make the client's lists of files, which it keeps to their owner, as open as their folder."""
    for listing in snapshot.parents[1].glob("trees/*.json"):
        with suppress(OSError):  # it may be another user's
            listing.chmod(listing.parent.stat().st_mode & 0o666)


def require_pushable(name: str) -> None:
    if not is_hub_name(name) or "@" in name:
        raise InputError(f"a Hub name has the form owner/dataset, not {name!r}")
    if _offline():
        raise InputError("cannot push to the Hub while UCBENCH_OFFLINE is set")


def upload(folder: Path, name: str, private: bool, force: bool) -> str:
    """Put a dataset's files on the Hub in one commit, and return its address."""
    from huggingface_hub import CommitOperationAdd, CommitOperationDelete, HfApi
    from huggingface_hub.hf_api import RepoFile

    api = HfApi()
    with _calling_the_hub(f"cannot push to {name}"):
        address = api.create_repo(name, repo_type="dataset", private=private, exist_ok=True)
        repository = api.dataset_info(name)
        if private and repository.private is False:
            raise ValueError("it is public: give --public, or make it private on the Hub first")
        tree = api.list_repo_tree(name, recursive=True, repo_type="dataset")
        present = {x.path for x in tree if isinstance(x, RepoFile) and x.size}
        present.discard(".gitattributes")  # which every repository has
        with tempfile.TemporaryDirectory(prefix="ucbench-") as texts:
            for file in present.intersection(TEXTS):
                api.hf_hub_download(name, file, repo_type="dataset", local_dir=texts)
            written, outdated = changes(folder, Path(texts), present, force)
        operations: list[CommitOperationAdd | CommitOperationDelete] = [
            *(CommitOperationAdd(file, folder / file) for file in written),
            *map(CommitOperationDelete, outdated),
        ]
        api.create_commit(
            name,
            operations,
            commit_message="Upload rows",
            repo_type="dataset",
            parent_commit=repository.sha,  # the files that were checked are those replaced
        )
    if repository.private and not private:
        logging.getLogger("ucbench").warning("%s stays private: change that on the Hub", name)
    return str(address)


def _offline() -> bool:
    return os.environ.get("UCBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no")


@contextmanager
def _calling_the_hub(what: str) -> Iterator[None]:
    """Give each request a timeout, and make a failure an `InputError` that starts with `what`."""
    from huggingface_hub import constants, get_session

    silence = constants.HF_HUB_DOWNLOAD_TIMEOUT if os.environ.get(_TIMEOUT_VARIABLE) else _TIMEOUT

    def limit(request: Any) -> None:
        """Many of the client's calls pass ``timeout=None``, which overrides any default."""
        limits = request.extensions["timeout"]
        request.extensions["timeout"] = {step: x or silence for step, x in limits.items()}

    hooks = get_session().event_hooks["request"]
    hooks.append(limit)
    try:
        yield
    except Exception as error:  # the client's HTTP library, and so its errors, varies by version
        status = getattr(getattr(error, "response", None), "status_code", None)
        hint = ". Check the name, and log in with `hf auth login`" * (status in (401, 403, 404))
        lines = str(error).strip().splitlines() or [type(error).__name__]
        reason = f"HTTP status {status}" if status else lines[0]
        if _timed_out(error):
            reason = f"the Hub does not answer. {_TIMEOUT_VARIABLE} sets the seconds to wait"
        raise InputError(f"{what}: {reason}{hint}") from error
    finally:
        hooks.remove(limit)


def _timed_out(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, TimeoutError):
        error = error.__cause__ or error.__context__
    return error is not None
