"""`beamscout run`"""

import sys
from contextlib import ExitStack, closing
from typing import Annotated

import typer

from beamscout.cli import flags


def run(
    ctx: typer.Context,
    config_file: flags.ConfigFile = None,
    trace: flags.Trace = None,
    adapter: flags.Adapter = None,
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
    speed: flags.Speed = None,
    round_ms: flags.RoundMs = None,
    hold_s: flags.HoldS = None,
    column: flags.Columns = None,
    walk: flags.Walk = None,
    rate_model: flags.RateModel = None,
    record: flags.Record = None,
    dry_run: flags.DryRun = False,
    rounds: flags.Rounds = None,
    events: flags.Events = None,
    insecure: flags.Insecure = False,
    wait_for_subscribers: flags.WaitFor = 0,
    show: Annotated[
        bool | None,
        typer.Option(
            "--show/--no-show",
            show_default=False,
            help="Print each decision.  [default: on a terminal, and in the synthetic hall]",
        ),
    ] = None,
    json: flags.Json = False,
    log_level: flags.LogLevel = None,
) -> None:
    """Run the daemon: controller and agent in one process.

    With no trace and no adapter, it steers a client walking through a synthetic hall.
    """
    from beamscout.daemon.stop import stop_on_signals

    with stop_on_signals() as stop, ExitStack() as cleanup:
        import zmq

        from beamscout.cli import display, learning, radios
        from beamscout.daemon.agent import Agent
        from beamscout.daemon.controller import Controller, Limits
        from beamscout.daemon.together import COMMANDS, serve_together
        from beamscout.lab.replay import summarise

        config = flags.configure(ctx)
        is_hall = radios.adapter_name(config) is None
        radio = cleanup.enter_context(
            closing(stop.interruptible(lambda: radios.open_radio(config, lean=True)))
        )
        common = stop.interruptible(lambda: learning.warm_start(config))
        sockets = cleanup.enter_context(zmq.Context())
        limits = Limits(wait_for_subscribers, rounds)
        controller = cleanup.enter_context(
            closing(Controller(config, sockets, COMMANDS, stop, limits, common))
        )
        steered = cleanup.enter_context(closing(radios.as_steered(radio, config)))
        agent = cleanup.enter_context(closing(Agent(config, sockets, COMMANDS, stop, steered)))
        if is_hall:
            print(_HALL_NOTICE, file=sys.stderr if json else sys.stdout, flush=True)
        if (not json and (is_hall or sys.stdout.isatty())) if show is None else show:
            controller.on_decision = display.Printer(json)
        serve_together(controller, agent)
        summary = summarise(config.policy.name, controller.tally, radios.trace_of(radio), controller.rates)
        gap = "\n" if controller.on_decision else ""
        print(display.as_json(summary) if json else gap + display.summary_text(summary), flush=True)


_HALL_NOTICE = """\
This is a SYNTHETIC hall, not a radio: 12 APs, a walking client, and a crowd that blocks links.
Use --trace FILE for a recording. Ctrl-C ends the run with a summary.
"""
