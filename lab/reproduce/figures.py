"""Drawing the three figures."""

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from beamscout.lab.compare import look
from beamscout.lab.reproduce.claims import WINDOW, windows
from beamscout.policy.compiled import Floats

_FAR_WORSE = ("gne", "rg", "rr")


def draw(curves: Mapping[str, Floats], title: str, is_regret: bool, form: str) -> bytes:
    """Means over seeds, with a band of one standard deviation."""
    with look.styled():
        figure = Figure(figsize=(7, 3.1))
        figure.suptitle(title)
        panels = figure.subplots(1, 2 if is_regret else 1, squeeze=False)[0]
        for name, values in curves.items():
            points = windows(values).cumsum(axis=1) * WINDOW if is_regret else windows(values)
            rounds, mean = np.arange(1, points.shape[1] + 1) * WINDOW, points.mean(axis=0)
            # Seeds stand in different places, and the band is to show how policies differ, not places.
            spread = (points if is_regret else points - windows(curves["optimal"])).std(axis=0)
            colour = "black" if name == "optimal" else look.colour(name)
            for axes in panels[:1] if name in _FAR_WORSE else panels:
                axes.plot(rounds, mean, color=colour, label=name, linewidth=1.3 if is_regret else 0.9)
                axes.fill_between(rounds, mean - spread, mean + spread, color=colour, alpha=0.15, linewidth=0)
        for axes in panels:
            axes.set(xlabel="round", xlim=(0, None), ylim=(0, None))
            axes.locator_params(axis="x", nbins=5)
            axes.grid()
        panels[0].set_ylabel(
            "expected regret, cumulative" if is_regret else f"throughput over {WINDOW} rounds"
        )
        if is_regret:
            panels[0].set_title("all policies")
            panels[1].set_title("without the baselines")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
        file = io.BytesIO()
        figure.savefig(file, format=form, dpi=130)
    return file.getvalue()
