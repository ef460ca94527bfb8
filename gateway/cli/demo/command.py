"""`zaraba demo`."""

from typing import Annotated

import typer

Port = Annotated[
    int, typer.Option(min=0, max=65535, help="If it is taken, or 0, a free one is used.")
]


def demo(
    seconds: Annotated[
        float | None,
        typer.Option(min=0, metavar="N", help="End after this long. Default: run until Ctrl-C."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Decides what the simulated traders do.")] = 1,
    fix_port: Port = 9878,
    admin_port: Port = 9880,
    cluster: Annotated[
        bool, typer.Option("--cluster", help="Run a primary, a standby and three NATS servers.")
    ] = False,
) -> None:
    """Run a throwaway exchange with simulated traders, and print how to connect to it."""
    from gateway.cli.demo.cluster import run_cluster_demo
    from gateway.cli.demo.run import run_demo
    from zaraba import ExchangeError

    try:
        (run_cluster_demo if cluster else run_demo)(seconds, seed, fix_port, admin_port)
    except ExchangeError as error:
        typer.echo(f"zaraba: {error}", err=True)
        raise typer.Exit(1) from None
