"""Errors that end a command with a message for the operator, never a traceback."""


class UsageError(Exception):
    """A wrong call or file. The message names the file, the key and the fix. Exits 2."""


class JournalError(Exception):
    """The journal cannot be trusted or written. The message says where and what to do. Exits 1."""
