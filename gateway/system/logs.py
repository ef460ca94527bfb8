"""Logging: JSON lines on standard error, or columns when that is a terminal."""

import logging
import sys
from contextlib import suppress
from typing import Any

import structlog
from structlog.typing import EventDict, Processor

from gateway.system.log_limit import LOG_LIMIT
from gateway.system.log_queue import LogQueue
from gateway.system.printable import printable


def configure_logging(level_name: str = "info", form: str = "auto") -> None:
    as_json = form == "json" or (form == "auto" and not sys.stderr.isatty())
    # Plain tracebacks: the richer ones show variables, which may hold secrets.
    shared: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    render: Processor = structlog.processors.JSONRenderer()
    if not as_json:
        shared.append(_escape_free_text)
        render = structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(),
            exception_formatter=structlog.dev.plain_traceback,
            repr_native_str=True,  # Otherwise a control character reaches the terminal as it is.
        )
    level = logging.getLevelNamesMapping()[level_name.upper()]
    structlog.configure(
        processors=[LOG_LIMIT, *shared, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Lines(),
    )
    libraries = logging.StreamHandler(_Lines())
    libraries.addFilter(lambda record: LOG_LIMIT.allows(record.name))
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=render, foreign_pre_chain=shared)
    )
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[libraries], force=True)


def announce(event: str, **facts: Any) -> None:
    """Log whatever the level: programs wait for these lines."""
    _essential().info(event, **facts)


def log_dropped_lines(count: int) -> None:
    _essential().warning("log_lines_dropped", count=count)


def log_crash(error: Exception) -> None:
    """For an exception that ends the process, perhaps before its configuration has been read."""
    if not structlog.is_configured():
        configure_logging()
    _essential().critical("crashed", exc_info=error)


def _essential() -> Any:
    unfiltered = structlog.make_filtering_bound_logger(0)
    return structlog.wrap_logger(_Lines(is_essential=True), wrapper_class=unfiltered)


def _escape_free_text(_logger: object, _level: str, record: EventDict) -> EventDict:
    """The columns quote every value but these two, and either may repeat what a client sent."""
    record["event"] = printable(str(record["event"]))
    if traceback := record.get("exception"):
        lines = traceback.split("\n")
        record["exception"] = "\n".join(f"  | {printable(line)}" for line in lines)
    return record


class _Lines:
    """A log that can no longer be written is no reason to stop a market."""

    def __init__(self, *, is_essential: bool = False) -> None:
        self._is_essential = is_essential

    def write(self, text: str) -> None:
        if isinstance(sys.stderr, LogQueue) and not self._is_essential:
            sys.stderr.offer(text)
            return
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()

    def msg(self, line: str) -> None:
        self.write(line + "\n")

    debug = info = warning = error = critical = exception = msg
