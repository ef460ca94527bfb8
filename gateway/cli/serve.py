"""`zaraba serve`"""

import gc
from pathlib import Path

import typer

from gateway.cli.options import ConfigPath, Confirm
from gateway.system.errors import JournalError, PassingError, UsageError
from gateway.system.log_queue import queue_standard_error
from gateway.system.memory import is_lack_of_memory, spare_address_space


def serve(config: ConfigPath, confirm: Confirm = False) -> None:
    """Run the exchange. SIGTERM or Ctrl-C logs clients out, takes a snapshot and stops it."""
    gc.disable()  # Starting up makes many objects and no garbage. The server turns it on again.
    from gateway.system.logs import log_crash, log_dropped_lines

    spare_address_space()
    queue_standard_error(log_dropped_lines)
    try:
        _load_and_serve(config, confirm)
    except (UsageError, JournalError, PassingError):
        raise
    except Exception as error:
        if is_lack_of_memory(error):
            raise
        log_crash(error)
        raise typer.Exit(1) from None


def _load_and_serve(path: Path, confirm: bool = False) -> None:
    import structlog

    from gateway.config import load_config
    from gateway.config.review import first_trading
    from gateway.server import single_node
    from gateway.system.logs import configure_logging

    config = load_config(path, confirm=confirm)
    configure_logging(config.log.level, config.log.format)
    # With a [clock], only the journal knows the time, and whoever set it knows the hours.
    if config.clock is None and (opens := first_trading(config)) is not None:
        structlog.get_logger().info(
            "outside_trading_hours",
            rulebook_opens=opens.isoformat(),
            advice=f"to trade at any hour, give {path} a [clock] and an empty journal.dir",
        )
    single_node.serve(config)
