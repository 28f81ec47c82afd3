"""What a trace or survey file holds, whatever its format: a table with one reading a row."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Readings:
    """Arrays of one length, in no particular order. None stands for a column that the file lacks."""

    source: str
    ap_names: tuple[str, ...]
    ap: NDArray[np.int16]
    """Indices into `ap_names`."""
    value: NDArray[np.float64]
    """NaN means measured, nothing heard."""
    kind: NDArray[np.uint8]
    """Indices into `trace.KINDS`."""
    time_s: NDArray[np.float64] | None = None
    """None in a survey."""
    x_m: NDArray[np.float64] | None = None
    y_m: NDArray[np.float64] | None = None
    tx_sector: NDArray[np.int16] | None = None
    """`trace.NO_SECTOR` where the cell is empty, as in `rx_sector`."""
    rx_sector: NDArray[np.int16] | None = None
    repeat: NDArray[np.int32] | None = None
    """In a survey: rows of one location that share this number were measured together."""
    client_names: tuple[str, ...] = ()
    client: NDArray[np.int16] | None = None
    """Indices into `client_names`; negative where the cell is empty."""
    synthetic: bool = False
    hold_s: float | None = None
    """The hold time that the file states."""
    notes: tuple[str, ...] = ()

    def where(self, keep: NDArray[np.bool_]) -> Self:
        columns: dict[str, Any] = {
            field.name: column[keep]
            for field in fields(self)
            if isinstance(column := getattr(self, field.name), np.ndarray)
        }
        return replace(self, **columns)
