"""The exchange's configuration file."""
