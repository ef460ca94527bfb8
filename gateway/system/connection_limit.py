"""Which connection gives way when there are too many."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")


def one_too_many(hosts: Mapping[T, str]) -> T:
    """The oldest from the host that has most, so that a flood pushes out only its own."""
    [(busiest, _)] = Counter(hosts.values()).most_common(1)
    return next(connection for connection, host in hosts.items() if host == busiest)
