"""Start-up time and peak memory"""

import sys
import tempfile
from pathlib import Path

from bench.measure import BEAMSCOUT, seconds_and_peak_mb, show, side_by_side
from bench.traces import CASES


def run(traces: Path | None) -> None:
    seconds = side_by_side(
        {
            "bare": lambda: seconds_and_peak_mb([sys.executable, "-c", "import typer"])[0],
            "help": lambda: seconds_and_peak_mb([*BEAMSCOUT, "--help"])[0],
        },
        turns=9,
    )
    show("beamscout --help", seconds["help"], "s", at_most=0.3)
    show("beamscout --help / Python importing Typer alone", seconds["help"] / seconds["bare"], "x")
    runs: dict[str, list[object]] = {"the synthetic hall": []}
    if traces:
        for case in {case.name: case for case in reversed(CASES)}.values():
            trace = traces / f"{case.name}.csv.gz"
            runs[case.name] = ["--trace", trace, "--arms", case.arms, "--slots", case.slots]
    with tempfile.TemporaryDirectory() as folder:
        daemon = [*BEAMSCOUT, "run", "--speed", 0, "--events", f"ipc://{folder}/e", "--log-level", "error"]
        for name, flags in runs.items():
            for when in ("first run, which compiles", "later runs"):
                _, peak_mb = seconds_and_peak_mb(["env", f"NUMBA_CACHE_DIR={folder}/{name}", *daemon, *flags])
                show(f"peak on {name}, {when}", peak_mb, "MB", at_most=250)
