"""Which connections come from one place, and which gives way when there are too many."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from ipaddress import IPv6Address, IPv6Network
from typing import TypeVar

T = TypeVar("T")


@lru_cache(4096)
def source_of(host: str) -> str:
    """A peer's address, or in IPv6 its /64, since one machine may use all of that."""
    if ":" not in host:
        return host
    address = IPv6Address(host)
    return str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))


def one_too_many(hosts: Mapping[T, str]) -> T:
    """The oldest from the source that has most, so that a flood pushes out only its own."""
    [(busiest, _)] = Counter(map(source_of, hosts.values())).most_common(1)
    return next(connection for connection, host in hosts.items() if source_of(host) == busiest)
