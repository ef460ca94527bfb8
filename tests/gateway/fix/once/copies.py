"""Data folders as the exchange finds them on other file systems, or from other releases."""

from gateway.journal.identity import IDENTITY


def leave_in_doubt(data):
    """As where there are no birth times, and so a copy can only be suspected."""
    (data / IDENTITY).write_bytes(b"0 1 1\n")


def as_format_1(data):
    (data / IDENTITY).unlink()
