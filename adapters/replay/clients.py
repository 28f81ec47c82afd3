"""Picks one client's readings from a table that may hold several."""

from beamscout.adapters.replay.readings import Readings
from beamscout.adapters.spreadsheet import as_text
from beamscout.policy.errors import InputError, unknown

_MOST_LISTED = 20


def one_client(readings: Readings, wanted: str | None) -> tuple[Readings, str | None]:
    """That client's readings, and its name. Where the table names none, `wanted` serves as the name."""
    names = readings.client_names
    if readings.client is None or not names:
        return readings, wanted
    if wanted is not None and wanted not in names:
        raise InputError(f"{readings.source}: --client: {unknown('client', wanted, map(as_text, names))}")
    if len(names) == 1:
        return readings, names[0]
    if wanted is None:
        listed = ", ".join(map(as_text, sorted(names)[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
        raise InputError(f"{readings.source}: holds {len(names)} clients ({listed}); pick one with --client")
    if nameless := int((readings.client < 0).sum()):
        raise InputError(
            f"{readings.source}: holds several clients, but {nameless} of its rows name none; fill them in"
        )
    return readings.where(readings.client == names.index(wanted)), wanted
