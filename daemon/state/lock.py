"""One daemon to a state folder."""

import fcntl
import os
from collections.abc import Callable
from pathlib import Path

from beamscout.policy.errors import InputError


def lock(folder: Path) -> Callable[[], None]:
    """Create the folder and hold it, until the result is called or the process ends in any way."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(
            f"cannot use {folder} for the state: {error.strerror}; give another folder with --state"
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if isinstance(error, BlockingIOError):
            cause = "is in use by another beamscout; stop that one, or"
        else:
            cause = f"cannot be locked ({error.strerror});"
        raise InputError(f"the state {folder} {cause} give another folder with --state") from None

    def unlock() -> None:
        # Closing is not enough while a forked child has the descriptor too.
        fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)

    return unlock
