"""Finding what is wrong with a config without touching a radio, a socket or the state."""

import os
from pathlib import Path

from beamscout.adapters.interface import GROUP
from beamscout.adapters.wil6210.options import Wil6210Options
from beamscout.daemon.config import Config
from beamscout.daemon.endpoints import is_local
from beamscout.policy.errors import InputError
from beamscout.policy.interface import Studious, make_policy
from beamscout.policy.mcs import RateTable
from beamscout.policy.plugins import load_plugin


def check_config(config: Config, *, policy: bool = True) -> None:
    """Raises `InputError`, and compiles nothing. An agent skips the policy, whose import loads numba."""
    rates = config.rates.table()
    _check_adapters(config)
    _check_endpoints(config)
    _check_files(config)
    if policy:
        _check_policy(config, rates)


def adapter_name(config: Config) -> str | None:
    """None means the synthetic hall."""
    has_trace = "trace" in config.adapters.get("replay", {})
    name = config.agent.adapter or ("replay" if has_trace else None)
    if name == "replay" and not has_trace:
        raise InputError("the replay adapter needs a trace; give --trace FILE")
    if name is None and (others := sorted(set(config.adapters) - {"replay"})):
        raise InputError(
            f'[adapters.{others[0]}] is set but not chosen; add adapter = "{others[0]}" to [agent]'
        )
    return name


def _check_policy(config: Config, rates: RateTable) -> None:
    policy = make_policy(config.policy, rates)
    if config.policy.warm_start is not None and not isinstance(policy, Studious):
        raise InputError(f"policy {config.policy.name} cannot use policy.warm_start; track can")
    _require_file("policy.warm_start", config.policy.warm_start)


def _check_adapters(config: Config) -> None:
    for name, table in config.adapters.items():
        # Without a trace, the table of replay is for the synthetic hall.
        load_plugin(GROUP, "adapter", name, {"trace": "", **table} if name == "replay" else table)
    if chosen := adapter_name(config):
        _, options = load_plugin(GROUP, "adapter", chosen, config.adapters.get(chosen, {}))
        if isinstance(options, Wil6210Options) and not (options.ssids or options.bssids or options.aps):
            raise InputError("[adapters.wil6210] names no network to join; set `ssids`, `bssids` or `aps`")


def _check_endpoints(config: Config) -> None:
    endpoints = config.endpoints
    for key in ("events", "commands", "control"):
        endpoint = getattr(endpoints, key)
        if endpoint is not None and not (is_local(endpoint) or endpoints.insecure or config.security.key):
            raise InputError(
                f"endpoints.{key}: {endpoint} is beyond this machine; set security.key (see `beamscout "
                "keygen`), or endpoints.insecure if you trust that network"
            )


def _check_files(config: Config) -> None:
    replay, security = config.adapters.get("replay", {}), config.security
    for key in ("trace", "walk"):
        _require_file(f"adapters.replay.{key}", replay.get(key))
    _require_file("security.key", security.key)
    _require_file("security.controller_key", security.controller_key)
    _require_folder("security.allow", security.allow)
    if config.agent.record is not None:
        _require_folder("agent.record", str(Path(config.agent.record).parent))


def _require_folder(key: str, name: str | None) -> None:
    # Path.is_dir would raise where a parent may not be entered.
    if name is not None and not os.path.isdir(name):  # noqa: PTH112
        raise InputError(f"{key}: found no folder {name}; make it first")


def _require_file(key: str, name: str | None) -> None:
    if name is None:
        return
    try:
        # Without blocking, since a named pipe would wait for a writer.
        os.close(os.open(name, os.O_RDONLY | os.O_NONBLOCK))
    except (OSError, ValueError) as error:
        raise InputError(f"{key}: cannot read {name}: {getattr(error, 'strerror', error)}") from None
    if Path(name).is_dir():
        raise InputError(f"{key}: {name} is a folder; name a file")
