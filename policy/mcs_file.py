"""The user's own MCS table: CSV with the columns `mcs`, `snr_db` and optionally `mbps`."""

import csv
import re

from beamscout.policy.errors import InputError
from beamscout.policy.mcs import STANDARD_MBPS, Mcs

FORMAT_VERSION = 1

_SPELLINGS = {
    "mcs": ("mcs", "mcsindex", "index"),
    "snr_db": ("snrdb", "snr", "threshold", "thresholddb", "minsnr", "minsnrdb"),
    "mbps": ("mbps", "mbits", "rate", "ratembps", "ratembits"),
}
_COLUMN_OF = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings}
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
"""But not a spreadsheet's error value, such as #REF!, which stands where a row's number should."""
_RANGES = {"mcs": (0, 255), "snr_db": (-50, 100), "mbps": (1, 1e6)}


def parse_mcs_file(text: str, source: str) -> list[Mcs]:
    """The rows of a table. `source` names the file in errors."""
    version = re.match(r"\W*beamscout-mcs\s+(\d+)", text)
    if version and int(version[1]) > FORMAT_VERSION:
        raise InputError(f"{source}: format version {version[1]} is newer than this beamscout; upgrade it")
    lines = text.split("\n")
    start, separator, header = _find_header(lines, source)
    rows: dict[float, Mcs | None] = {}
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        cells = _split(line, separator)
        if not any(cells) or _COMMENT.match(cells[0]):
            continue
        try:
            if any(cells[len(header) :]):
                raise ValueError("more values than columns; is a decimal comma unquoted?")
            mcs, row = _row(dict(zip(header, cells, strict=False)))
            if mcs in rows:
                raise ValueError(f"MCS {mcs:g} is listed twice")
        except ValueError as error:
            raise InputError(f"{source}, line {number}: {error}") from None
        rows[mcs] = row
    usable = [row for row in rows.values() if row]
    if not usable:
        raise InputError(f"{source}: no usable MCS below the header")
    return usable


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _find_header(lines: list[str], source: str) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:50]):
        for separator in ",;\t| ":
            names = [re.sub(r"[^a-z]", "", cell.lower()) for cell in _split(line, separator)]
            header = [_COLUMN_OF.get(name, "") for name in names]
            if "mcs" not in header or "snr_db" not in header:
                continue
            for column in _SPELLINGS:
                if header.count(column) > 1:
                    raise InputError(f"{source}, line {index + 1}: two columns could be {column}")
            return index, separator, header
    raise InputError(f"{source}: no header with the columns mcs and snr_db (and optionally mbps)")


def _row(cells: dict[str, str]) -> tuple[float, Mcs | None]:
    """The row's MCS, and the row unless it carries no data: MCS 0 is for control frames."""
    mcs = _number(cells, "mcs")
    if mcs == 0 or cells.get("snr_db", "").lower() == "off":
        return mcs, None
    name = int(mcs) if mcs.is_integer() else mcs
    if cells.get("mbps"):
        mbps = _number(cells, "mbps")
    elif isinstance(name, int) and name in STANDARD_MBPS:
        mbps = STANDARD_MBPS[name]
    else:
        raise ValueError(f"MCS {name} is not one of 1-12, so it needs a rate in a column mbps")
    return mcs, Mcs(name, float(mbps), _number(cells, "snr_db"))


def _number(cells: dict[str, str], column: str) -> float:
    text = cells.get(column, "")
    if column == "mbps" and re.fullmatch(r"\d{1,2}[.,]\d{3}", text):
        raise ValueError(f"mbps {text!r} may have a thousands separator; write it without one")
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{column} is {text!r}, which is not a plain number") from None
    low, high = _RANGES[column]
    if not low <= value <= high:
        raise ValueError(f"{column} is {text}, outside {low:g} to {high:g}")
    return value
