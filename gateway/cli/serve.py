"""`zaraba serve`"""

import gc

from gateway.cli.options import ConfigPath


def serve(config: ConfigPath) -> None:
    """Run the exchange. SIGTERM or Ctrl-C logs clients out, takes a snapshot and stops it."""
    gc.disable()  # Starting up makes many objects and no garbage. The server turns it on again.
    from gateway import server
    from gateway.config import load_config
    from gateway.logs import configure_logging

    loaded = load_config(config)
    configure_logging(loaded.log)
    server.serve(loaded)
