"""The exchange's configuration file, described in docs/configuration.md."""

from gateway.config.load import Config, load_config

__all__ = ["Config", "load_config"]
