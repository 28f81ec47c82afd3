"""The small network that weighs an arm's forecasts against each other. It starts blank and learns online.

The belief about an arm is a mixture of `HISTOGRAMS` histograms and `BELLS` bell curves over its signal.
The outputs are each part's weight, then each bell's centre, then each bell's narrowness. The network only
adds corrections to first guesses of these, so it behaves sensibly before it has learned anything.
"""

import math
from typing import NamedTuple

import numpy as np

from beamscout.policy.compiled import Floats, Records, Singles, fast_kernel, subroutine

HISTOGRAMS = 7
BELLS = 3
PARTS = HISTOGRAMS + BELLS
CENTRES = PARTS
WIDTHS = CENTRES + BELLS
OUTPUTS = WIDTHS + BELLS
INPUTS = 28
HIDDEN = 32

_LESSONS = 4096
_REVISED_PER_ROUND = 8
_FIRST_STEP = 0.004
_STEP_FALLS_AFTER = 500.0
_LEAST_STEP = 0.05 * _FIRST_STEP
_WEIGHT_DECAY = 0.01
_LOG_WIDTHS = (-4.5, 1.5)

LESSON = np.dtype(
    [
        ("inputs", "f4", INPUTS),
        ("guesses", "f4", OUTPUTS),
        ("chances", "f4", HISTOGRAMS),  # What each histogram gave to the level that came.
        ("level", "i4"),
    ]
)
PROGRESS = np.dtype([("steps", "i8"), ("lessons", "i8"), ("taught", "i8"), ("random", "i8")])


class Network(NamedTuple):
    weights: Singles
    """A row for each input, then one for each output; a column for each hidden unit."""
    adam: Singles
    """Shaped like `weights`: the gradient, its running mean, and its running mean square."""
    lessons: Records
    """A ring of past readings, each with what was known just before it."""
    progress: Records
    work: Singles
    """Scratch rows: the hidden units, the outputs, and the gradient at each."""


def blank_network(rng: np.random.Generator) -> Network:
    weights = np.zeros((INPUTS + OUTPUTS, HIDDEN), np.float32)
    weights[:INPUTS] = rng.normal(0, 0.25, (INPUTS, HIDDEN))
    progress = np.zeros(1, PROGRESS)
    progress["random"] = rng.integers(1 << 31)
    adam, work = np.zeros((3, *weights.shape), np.float32), np.zeros((4, HIDDEN), np.float32)
    return Network(weights, adam, np.zeros(_LESSONS, LESSON), progress, work)


@subroutine
def bell_cdf(z: float) -> float:
    """Student's t with two degrees of freedom: its heavy tails suit blockage, and it needs no exp."""
    single = np.float32(z)
    return 0.5 + 0.5 * float(single / np.sqrt(np.float32(2) + single * single))


@subroutine
def _bell_density(z: float) -> float:
    return 1 / ((2 + z * z) * math.sqrt(2 + z * z))


@subroutine
def mixture(weights: Singles, lesson: Records, work: Singles) -> None:
    """Leaves the outputs in `work[1]`."""
    hidden, out = work[0], work[1]
    for j in range(HIDDEN):
        hidden[j] = 0
    # Four at a time, because storing the sums takes longer than making them.
    for i in range(0, INPUTS, 4):
        a, b, c, d = lesson.inputs[i], lesson.inputs[i + 1], lesson.inputs[i + 2], lesson.inputs[i + 3]
        for j in range(HIDDEN):
            hidden[j] += (
                a * weights[i, j] + b * weights[i + 1, j] + c * weights[i + 2, j] + d * weights[i + 3, j]
            )
    for j in range(HIDDEN):
        hidden[j] = max(hidden[j], np.float32(0))
    hidden[0] = 1
    for k in range(OUTPUTS):
        total = lesson.guesses[k]
        for j in range(HIDDEN):
            total += hidden[j] * weights[INPUTS + k, j]
        out[k] = total
    top, total = out[0], 0.0
    for k in range(PARTS):
        top = max(top, out[k])
    for k in range(PARTS):
        out[k] = math.exp(out[k] - top)
        total += out[k]
    for k in range(PARTS):
        out[k] /= total
    for k in range(WIDTHS, OUTPUTS):
        out[k] = math.exp(-min(max(out[k], _LOG_WIDTHS[0]), _LOG_WIDTHS[1]))


@subroutine
def _add_gradient(weights: Singles, gradient: Singles, lesson: Records, edges: Floats, work: Singles) -> None:
    """Of the log of the chance that the mixture gives to the lesson's level."""
    mixture(weights, lesson, work)
    hidden, out, at_hidden, at_out = work[0], work[1], work[2], work[3]
    for k in range(HISTOGRAMS):
        at_out[k] = out[k] * lesson.chances[k]
    for bell in range(BELLS):
        weight, narrowness = out[HISTOGRAMS + bell], out[WIDTHS + bell]
        low = (edges[lesson.level] - out[CENTRES + bell]) * narrowness
        high = (edges[lesson.level + 1] - out[CENTRES + bell]) * narrowness
        at_out[HISTOGRAMS + bell] = weight * (bell_cdf(high) - bell_cdf(low))
        at_out[CENTRES + bell] = weight * (_bell_density(low) - _bell_density(high)) * narrowness
        widen = weight * (_bell_density(low) * low - _bell_density(high) * high)
        room = _LOG_WIDTHS[1] + math.log(narrowness) if widen > 0 else -_LOG_WIDTHS[0] - math.log(narrowness)
        at_out[WIDTHS + bell] = widen if room > 0.01 else 0.0
    chance = 1e-5
    for k in range(PARTS):
        chance += at_out[k]
    for k in range(OUTPUTS):
        at_out[k] /= chance
        if k < PARTS:
            at_out[k] -= out[k]
        elif k < WIDTHS:
            # A narrow bell's gradient is steep enough to drown all the others.
            at_out[k] = 0.3 * min(max(at_out[k], -8.0), 8.0)
    for j in range(HIDDEN):
        at_hidden[j] = 0
    for k in range(OUTPUTS):
        value = at_out[k]
        for j in range(HIDDEN):
            gradient[INPUTS + k, j] += value * hidden[j]
            at_hidden[j] += value * weights[INPUTS + k, j]
    for j in range(HIDDEN):
        if j == 0 or hidden[j] <= 0:
            at_hidden[j] = 0
    for i in range(INPUTS):
        value = lesson.inputs[i]
        for j in range(HIDDEN):
            gradient[i, j] += value * at_hidden[j]


@fast_kernel
def train(network: Network, edges: Floats) -> None:
    """One step of Adam, on the lessons that are new and a few old ones."""
    weights, progress = network.weights, network.progress[0]
    gradient, mean, square = network.adam[0], network.adam[1], network.adam[2]
    kept = min(progress.lessons, len(network.lessons))
    if kept == 0:
        return
    for number in range(progress.taught, progress.lessons + _REVISED_PER_ROUND):
        progress.random = (progress.random * 1103515245 + 12345) & 0x7FFFFFFF
        slot = number % len(network.lessons) if number < progress.lessons else progress.random * kept >> 31
        _add_gradient(weights, gradient, network.lessons[slot], edges, network.work)
    progress.taught = progress.lessons
    progress.steps += 1
    step = np.float32(max(_FIRST_STEP / math.sqrt(1 + progress.steps / _STEP_FALLS_AFTER), _LEAST_STEP))
    unbias = np.float32(1 / (1 - math.exp(-0.001 * progress.steps)))
    # Without it, a unit that never fires decays into denormal numbers, which are a hundred times slower.
    tiny = np.float32(1e-12)
    for i in range(INPUTS + OUTPUTS):
        for j in range(HIDDEN):
            slope = gradient[i, j] + tiny
            gradient[i, j] = 0
            mean[i, j] += np.float32(0.1) * (slope - mean[i, j])
            square[i, j] += np.float32(0.001) * (slope * slope - square[i, j])
            move = mean[i, j] / (np.sqrt(square[i, j] * unbias) + np.float32(0.001))
            weights[i, j] += step * (move - np.float32(_WEIGHT_DECAY) * weights[i, j])
