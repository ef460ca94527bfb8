"""The process that answers questions about a running exchange's journal.

Its standard input is a socket to the exchange, and it ends when that closes.
"""

import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

import msgspec

from gateway.audit.audit_rows import audit_rows
from gateway.audit.blocks import Blocks, MissCache
from gateway.audit.message_log import messages
from gateway.audit.order_search import orders, outcomes
from gateway.audit.queries import Commands, Messages, Orders, Page, Question, Topic
from gateway.audit.search import Search
from gateway.journal.disk import Disk, LocalDisk
from gateway.journal.file_log import NotKeptError
from gateway.system.errors import JournalError


def answer(search: Search, topic: Topic) -> Page:
    if isinstance(topic, Messages):
        return messages(search, topic)
    if isinstance(topic, Orders):
        return orders(search, topic)
    return audit_rows(search, topic) if isinstance(topic, Commands) else outcomes(search, topic)


def reply(question: Question, disk: Disk, misses: MissCache) -> bytes | str:
    """A page as JSON, or the text of what went wrong."""
    try:
        try:
            return _page(question, disk, misses)
        except NotKeptError:  # The oldest segment may have been deleted meanwhile.
            return _page(question, disk, misses)
    except (JournalError, OSError, msgspec.DecodeError) as error:
        return str(error)
    except Exception:  # Left to reach standard error, it would break the exchange's log.
        return traceback.format_exc(limit=-3)


def _page(question: Question, disk: Disk, misses: MissCache) -> bytes:
    search = Search(Blocks(disk, question.end, misses), question)
    return msgspec.json.encode(answer(search, question.topic))


if __name__ == "__main__":
    link, disk, misses = Connection(0), LocalDisk(Path(sys.argv[1])), MissCache()
    with suppress(EOFError, OSError):
        while True:
            link.send(reply(link.recv(), disk, misses))
