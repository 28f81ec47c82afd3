"""Our changes to the radios, written down first, so that the next start can undo them after a crash."""

import fcntl
import os
from pathlib import Path

import msgspec
from msgspec import Struct

from beamscout.adapters.wil6210.discovery import SetupError

FORMAT_VERSION = 1


class Changes(Struct, omit_defaults=True):
    version: int
    power_save_was_on: bool = False
    own_sector_locked: bool = False
    aps_locked: set[str] = set()
    """Their ssh destinations."""


class Journal:
    """Also keeps a second beamscout off the interface."""

    def __init__(self, folder: Path, interface: str) -> None:
        self._path = folder / f"{interface}.undo.json"
        try:
            folder.mkdir(mode=0o750, parents=True, exist_ok=True)
            self._lock = (folder / f"{interface}.lock").open("a")
        except OSError as error:
            raise SetupError(f"cannot write in {folder}: {error.strerror}", "change `journal_dir`") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.changes = self._read()
        except BlockingIOError:
            self.close()
            raise SetupError(f"another beamscout is steering {interface}", "stop that first") from None
        except SetupError:
            self.close()
            raise

    def save(self) -> None:
        if self.changes == Changes(FORMAT_VERSION):
            self._path.unlink(missing_ok=True)
            return
        draft = self._path.with_suffix(".part")
        with draft.open("wb") as file:
            file.write(msgspec.json.encode(self.changes))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)

    def close(self) -> None:
        self._lock.close()

    def _read(self) -> Changes:
        try:
            changes = msgspec.json.decode(self._path.read_bytes(), type=Changes)
        except FileNotFoundError:
            return Changes(FORMAT_VERSION)
        except (OSError, msgspec.DecodeError) as error:
            fix = "restart the APs to clear any sector lock, then delete it"
            raise SetupError(f"{self._path} is unreadable ({error})", fix) from None
        if changes.version > FORMAT_VERSION:
            raise SetupError(f"{self._path} is from a newer beamscout", "start and stop that one once")
        return changes
