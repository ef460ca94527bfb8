"""A primary with hot standbys, whose journal is a NATS JetStream stream."""

from importlib.util import find_spec

from gateway.config import Config
from gateway.system.errors import UsageError


def require_nats(config: Config) -> None:
    """Call before importing a module that talks to NATS, which is an optional extra."""
    needed = ["nats", "zstandard", *(["nkeys"] if config.journal.nats_credentials else [])]
    if not all(map(find_spec, needed)):
        raise UsageError(
            f"{config.path}: journal.nats: the NATS client is not installed; "
            "install zaraba with its extra: pip install '.[nats]'"
        )
