"""Where a server listens."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from gateway.parsing.fields import narrow

LOOPBACK = "127.0.0.1"
MAX_PORT = 65_535

_HOST_AND_PORT = re.compile(
    r"(?:\[(?P<ipv6>[!-~]+)\]:|(?P<host>[a-z0-9_.-]{1,253}):)?(?P<port>[0-9]{1,10})", re.IGNORECASE
)


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return read_host(self.host).is_loopback
        except ValueError:  # What another name stands for can change after it has been checked.
            return self.host == "localhost"


def read_host(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """An IPv4 address in IPv6 form is the IPv4 one. Raises `ValueError`."""
    address = ipaddress.ip_address(host)
    return getattr(address, "ipv4_mapped", None) or address


def parse_address(value: object) -> Address:
    """Read "HOST:PORT" or "[IPV6]:PORT". A port alone is on loopback."""
    if isinstance(value, Address):
        return value
    found = _HOST_AND_PORT.fullmatch(narrow(str(value)))
    if not found:
        raise ValueError('must be a host and a port, such as "127.0.0.1:9878" or "[::1]:9878"')
    port = int(found["port"])
    if port > MAX_PORT:
        raise ValueError(f"the port must be from 1 to {MAX_PORT}, or 0 to take a free one")
    if found["ipv6"]:
        return Address(str(ipaddress.IPv6Address(found["ipv6"])), port)
    host = (found["host"] or LOOPBACK).lower()
    if host.replace(".", "").isdigit():
        # The resolver would take "0" for every interface, and read "010.0.0.1" as octal.
        host = str(ipaddress.IPv4Address(host))
    return Address(host, port)


ListenAddress = Annotated[Address, PlainValidator(parse_address)]
