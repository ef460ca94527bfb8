"""The exchange's configuration file, described in docs/configuration.md."""

from gateway.config.address import Address
from gateway.config.load import Config, load_config
from gateway.config.tables import ClockConfig, Limits, LogConfig, SessionConfig

__all__ = [
    "Address",
    "ClockConfig",
    "Config",
    "Limits",
    "LogConfig",
    "SessionConfig",
    "load_config",
]
