"""Whether the units, in their sandbox and as their user, can read this installation."""

import stat
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

_HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
"""By ProtectHome and PrivateTmp."""


def installation() -> list[Path]:
    """The interpreter, its libraries and our code, which may all lie apart."""
    libraries = (Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib"))
    return [Path(sys.executable), *filter(Path.exists, libraries), Path(__file__)]


def first_obstacle(paths: Iterable[Path], hidden: Iterable[str] = _HIDDEN) -> str | None:
    for path in (form for given in paths for form in (given, given.resolve())):
        for folder in filter(path.is_relative_to, hidden):
            return f"their sandbox hides {folder}, which holds {path}"
        for step in (path, *path.parents):
            if not step.stat().st_mode & (stat.S_IROTH if step == path else stat.S_IXOTH):
                return f"{step} is closed to other users"
    return None
