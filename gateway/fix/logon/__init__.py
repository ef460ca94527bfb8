"""Connections that have yet to log on, and the checks that they must pass."""
