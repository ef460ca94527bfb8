"""Clearing's invariants, from the parties' messages and the reports, not the core's sums."""
