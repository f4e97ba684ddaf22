"""What a new copy of a dataset may replace, in a folder or on the Hub."""

import filecmp
import logging
from collections.abc import Collection
from pathlib import Path

from ucbench.errors import InputError
from ucbench.formats.outputs import Kind
from ucbench.learn.data import bundle
from ucbench.learn.data.bundle import CARD, MANIFEST, NOTICE, read_manifest
from ucbench.learn.data.card import is_unedited

TEXTS = (MANIFEST, CARD, NOTICE)
DATASET = Kind.of_json("a dataset", bundle.FORMAT)
_CARD = Kind("a card", lambda path: is_unedited(path.read_text("utf-8", errors="replace")))


def changes(
    new: Path, old: Path, present: Collection[str], force: bool
) -> tuple[list[str], list[str]]:
    """The files to write and those to delete, so that a place holds the dataset in `new`.

    Only an earlier dataset's own files are replaced. A card that was edited stays if it is of the
    same suite and splits, since its header lists the splits and its text has the suite's terms.

    Parameters
    ----------
    old, present
        A folder with the place's `TEXTS`, and the names of all that is in the place.
    force
        Replace any file that is in the way, the card included.
    """
    written = [file for file in bundle.FILES if (new / file).is_file()]
    own: set[str] = set()
    if DATASET.includes(old / MANIFEST):
        before, after = read_manifest(old), read_manifest(new)
        own = {MANIFEST, bundle.UNITS, bundle.GRIDS, bundle.HISTORY}
        own.update(map(bundle.split_file, before.rows))
        is_alike = (before.suite, before.rows.keys()) == (after.suite, after.rows.keys())
        if _CARD.includes(old / CARD):
            own.add(CARD)
        elif CARD in present and is_alike and not force:
            written.remove(CARD)
            logging.getLogger("ucbench").warning(
                "%s stays as it is, since it may have been edited: --force writes it anew", CARD
            )
    elif present and not force:
        raise InputError(
            f"it is in use, with {min(present)}, and is not a ucbench dataset: "
            "choose another name, or give --force"
        )
    if NOTICE in written and NOTICE in present and filecmp.cmp(old / NOTICE, new / NOTICE, False):
        written.remove(NOTICE)
    if not force and (theirs := [x for x in written if x in present and x not in own]):
        raise InputError(
            f"its {theirs[0]} was edited, or was not written by ucbench: "
            "choose another name, or give --force to replace it"
        )
    outdated = [x for x in own if x in present and not (new / x).is_file()]
    return written, outdated
