"""Running the product in this process, without leaving its logging set up."""

import io
import logging
from contextlib import contextmanager, redirect_stderr, redirect_stdout

import structlog


@contextmanager
def captured():
    """Gives standard output and standard error."""
    settings, root = dict(structlog.get_config()), logging.getLogger()
    handlers, level = root.handlers[:], root.level
    root.handlers.clear()  # Or setting up would close them.
    out, err = io.StringIO(), io.StringIO()
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield out, err
    finally:
        structlog.configure(**settings)
        root.handlers[:] = handlers
        root.setLevel(level)
