"""A method's runs among the results: which may be kept, and what a failure does to them."""

import io
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from covert_cli.errors import StoreError
from covert_cli.plan import REPAIRED
from covert_cli.run.methods.method import Method, Methods
from covert_cli.store import atomic
from covert_cli.store.layout import PROVENANCE_FILE
from covert_cli.store.rounds import CODE, METHOD, ROUND
from covert_cli.store.runs import finished_record, stored_provenance


def facts_of(method: Method, round_number: int = 0) -> dict[str, Any]:
    return {METHOD: method.name, CODE: method.digest, ROUND: round_number}


def kept_code(methods: Methods, label: str, folder: Path, since: int = 0) -> str | None:
    """The digest of the code behind a run that `resume` keeps, or None if the method must run.

    It keeps what a method finished in the round `since` or later, and no repair unless asked to.
    """
    record = finished_record(folder) if methods.resume else None
    if not record or record["scheme"] != label:
        return None
    note = stored_provenance(folder)
    current = METHOD in note and isinstance(note.get(ROUND), int) and note[ROUND] >= since
    if not current or (record["message"].startswith(REPAIRED) and not methods.repair):
        return None
    return str(note.get(CODE) or "")


def edited_since(method: Method, code: str) -> str:
    """A warning if runs that are kept came from other code. Empty if not."""
    cause = "its code has changed since the runs that are kept; without resume they are made again"
    return f"{method.label}: {cause}" * bool(method.digest and code != method.digest)


def was_scored(folder: Path) -> bool:
    """Whether the folder holds a plan that `score` stored, and no method made."""
    with suppress(StoreError):
        return METHOD not in stored_provenance(folder)
    return False


def set_aside(folder: Path) -> Path | None:
    """Take an earlier run out of the results, into a hidden archive beside it. Gives that."""
    try:
        names = [*stored_provenance(folder)["sha256"], PROVENANCE_FILE]
    except (StoreError, KeyError, TypeError):
        return None
    archive = folder.with_name(f".{folder.name}.earlier.zip")
    with atomic.writing(folder):
        atomic.finish(folder)
        files = [file for file in folder.iterdir() if file.name in names]
        with zipfile.ZipFile(packed := io.BytesIO(), "w", strict_timestamps=False) as zipped:
            for file in files:
                zipped.write(file, f"{folder.name}/{file.name}")
        atomic.write_file(archive, packed.getvalue())
        for file in sorted(files, key=lambda file: file.name == PROVENANCE_FILE):
            file.unlink(missing_ok=True)
    with suppress(OSError):  # it holds files of the user's
        folder.rmdir()
    return archive
