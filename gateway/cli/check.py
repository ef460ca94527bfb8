"""`zaraba check`: is this configuration fit to serve?"""

import sys

from gateway.cli.options import ConfigPath, Confirm


def check(config: ConfigPath, confirm: Confirm = False) -> None:
    """Find what would stop a start, and say what the configuration describes. Writes nothing."""
    from gateway.config import load_config
    from gateway.config.review import config_warnings, summary
    from gateway.fix.session.settings import read_acceptor_settings
    from gateway.server.rehearsal import rehearse_start
    from gateway.system.logs import configure_logging

    loaded = load_config(config, confirm=confirm)
    read_acceptor_settings()
    configure_logging("critical", loaded.log.format)  # What a rehearsal logs has not happened.
    warnings = rehearse_start(loaded)
    print(f"{config} is valid.")
    for topic, finding in summary(loaded).items():
        print(f"  {topic:<9} {finding}")
    sys.stdout.flush()
    for caution in (*config_warnings(loaded), *warnings):
        print(f"warning: {caution}", file=sys.stderr)
