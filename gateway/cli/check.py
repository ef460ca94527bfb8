"""`zaraba check`: is this configuration fit to serve?"""

import sys

from gateway.cli.options import ConfigPath


def check(config: ConfigPath) -> None:
    """Validate a configuration and its rulebook, and say what they describe."""
    from gateway.config import load_config
    from gateway.config.review import config_warnings, summary
    from gateway.fix.session.settings import read_acceptor_settings

    loaded = load_config(config)
    read_acceptor_settings()
    print(f"{config} is valid.")
    for topic, finding in summary(loaded).items():
        print(f"  {topic:<9} {finding}")
    sys.stdout.flush()
    for caution in config_warnings(loaded):
        print(f"warning: {caution}", file=sys.stderr)
