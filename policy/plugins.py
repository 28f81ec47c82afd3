"""Finding adapters and policies by name, and checking their options."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any

from msgspec import Struct

from beamscout.policy.errors import InputError, unknown
from beamscout.policy.validate import convert


class NoOptions(Struct, frozen=True):
    """For a policy or adapter that has none."""


def load_plugin(group: str, what: str, name: str, options: Mapping[str, object]) -> tuple[Any, Any]:
    """The class registered as `name`, and `options` as an instance of its `Options`."""
    found = entry_points(group=group)
    if name not in found.names:
        raise InputError(unknown(what, name, found.names))
    try:
        plugin = found[name].load()
    except ImportError as error:
        raise InputError(f"{what} {name!r} is installed but cannot be loaded: {error}") from None
    return plugin, convert(options, plugin.Options, f"{what} {name}")
