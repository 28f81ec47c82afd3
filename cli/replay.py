"""`beamscout replay`"""

from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from beamscout.cli import flags


def replay(
    ctx: typer.Context,
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="The trace file.")],
    config_file: flags.ConfigFile = None,
    policy: flags.Policy = None,
    option: flags.Options = None,
    warm_start: flags.WarmStart = None,
    slots: flags.Slots = None,
    handover: flags.Handover = None,
    scan_cost: flags.ScanCost = None,
    arms: flags.Arms = None,
    seed: flags.Seed = None,
    context: flags.Context = None,
    mcs: flags.Mcs = None,
    noise_floor: flags.NoiseFloor = None,
    client: flags.Client = None,
    round_ms: flags.RoundMs = None,
    hold_s: flags.HoldS = None,
    column: flags.Columns = None,
    walk: flags.Walk = None,
    rate_model: flags.RateModel = None,
    rounds: flags.Rounds = None,
    decisions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every decision here, as JSON Lines.")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Run one policy on a trace, without sockets, and sum it up."""
    from msgspec.json import encode

    from beamscout.cli import display, learning, radios
    from beamscout.cli.output import replacing
    from beamscout.lab import replay as lab
    from beamscout.policy.decision import Tally
    from beamscout.policy.interface import make_policy
    from beamscout.policy.round import Client

    config = flags.configure(ctx)
    rates = config.rates.table()
    common = learning.warm_start(config)
    radio = radios.open_radio(config)
    if (played := radios.trace_of(radio)) and played.truth:
        common["truth"] = played.truth
    learner = make_policy(config.policy, rates, common)
    name = config.agent.client or radio.radio().client or "replay"
    steered = Client(name, config.policy, rates, policy=learner)
    tally = Tally()
    with replacing(decisions, trace, config_file, warm_start) if decisions else nullcontext() as file:
        for decision in islice(lab.decisions(radio, steered), rounds):
            tally.add(decision)
            if file:
                file.write(encode(decision) + b"\n")
    summary = lab.summarise(config.policy.name, tally, radios.trace_of(radio), rates)
    print(display.as_json(summary) if json else display.summary_text(summary))
