"""`beamscout agent`"""

from contextlib import closing

import typer

from beamscout.cli import flags


def agent(
    ctx: typer.Context,
    config_file: flags.ConfigFile = None,
    trace: flags.Trace = None,
    adapter: flags.Adapter = None,
    scan_cost: flags.ScanCost = None,
    arms: flags.Arms = None,
    client: flags.Client = None,
    seed: flags.Seed = None,
    speed: flags.Speed = None,
    round_ms: flags.RoundMs = None,
    hold_s: flags.HoldS = None,
    column: flags.Columns = None,
    walk: flags.Walk = None,
    rate_model: flags.RateModel = None,
    record: flags.Record = None,
    dry_run: flags.DryRun = False,
    commands: flags.Commands = None,
    insecure: flags.Insecure = False,
    log_level: flags.LogLevel = None,
) -> None:
    """Run the half that owns the radio and obeys a controller."""
    from beamscout.daemon.stop import stop_on_signals

    with stop_on_signals() as stop:
        import zmq

        from beamscout.cli.radios import adapter_name, as_steered, open_radio
        from beamscout.daemon.agent import Agent
        from beamscout.daemon.endpoints import default_commands
        from beamscout.daemon.log import log

        config = flags.configure(ctx)
        if adapter_name(config) is None:
            log.warning("no trace and no adapter given: playing the synthetic hall")
        endpoint = config.endpoints.commands or default_commands()
        with (
            zmq.Context() as sockets,
            closing(stop.interruptible(lambda: open_radio(config))) as radio,
            closing(as_steered(radio, config)) as steered,
            closing(Agent(config, sockets, endpoint, stop, steered)) as half,
        ):
            half.serve()
