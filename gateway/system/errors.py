"""Errors that end a command with a message for the operator, never a traceback."""

from pathlib import Path


class UsageError(Exception):
    """A wrong call or file. The message names the file, the key and the fix. Exits 2."""


class JournalError(Exception):
    """The journal cannot be trusted or written. The message says where and what to do. Exits 1."""


class PassingError(Exception):
    """Its cause may pass by itself, so it exits 1, which a supervisor retries."""


def folder_failed(folder: Path, error: OSError) -> JournalError:
    return JournalError(f"{error.filename or folder}: {error.strerror}")


def no_journal(
    config: Path, folder: Path, advice: str = "run `zaraba serve` first, or correct the folder"
) -> UsageError:
    return UsageError(f"{config}: journal.dir: {folder} holds no journal; {advice}")
