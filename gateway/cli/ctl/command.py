"""`zaraba ctl`"""

import typer

# Its commands come from the admin API, which is slow to import, so it parses its own arguments.
PASS_EVERY_WORD = {
    "allow_extra_args": True,
    "allow_interspersed_args": False,
    "ignore_unknown_options": True,
    "help_option_names": [],
}


def ctl(context: typer.Context) -> None:
    """Watch and act on a running exchange, through its admin API."""
    from gateway.cli.ctl.http_call import Unanswered
    from gateway.cli.ctl.run import run

    try:
        run(context.args)
    except Unanswered as error:
        typer.echo(f"zaraba: {error}", err=True)
        raise typer.Exit(1) from None
