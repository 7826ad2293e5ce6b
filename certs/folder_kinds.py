"""Every kind of folder, under the name of the command and of the job that write it."""

from pathlib import Path

from steadycert.certs.branch_index import BRANCH_FOLDER
from steadycert.certs.folders import FolderKind
from steadycert.certs.sweep_index import SWEEP_FOLDER

FOLDER_KINDS = {kind.noun: kind for kind in (SWEEP_FOLDER, BRANCH_FOLDER)}


def kind_of(folder: Path) -> FolderKind | None:
    """A sweep comes last, since any folder may have an index.json."""
    return next((kind for kind in reversed(FOLDER_KINDS.values()) if (folder / kind.index).exists()), None)
