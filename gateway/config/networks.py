"""The addresses that a session may log on from."""

from ipaddress import IPv4Network, IPv6Network, ip_interface
from typing import Annotated

from pydantic import BeforeValidator, PlainValidator

from gateway.config.address import read_host
from gateway.parsing.fields import narrow

Network = IPv4Network | IPv6Network

_MAPPED_PREFIX = 96  # An IPv4 address in IPv6 form follows this many bits.


def is_within(host: str, networks: tuple[Network, ...]) -> bool:
    try:
        address = read_host(host)
    except ValueError:
        return False
    return any(address in network for network in networks)


def _read_network(value: object) -> Network:
    try:
        interface = ip_interface(narrow(str(value)))
    except ValueError:
        raise ValueError(
            'must be an address or a network, such as "192.0.2.7", "192.0.2.0/24" or '
            '"2001:db8::/32"'
        ) from None
    network = interface.network
    if int(interface) != int(network.network_address):
        raise ValueError(f'is not the start of its network; write "{network}" or "{interface.ip}"')
    if isinstance(network, IPv6Network) and (mapped := network.network_address.ipv4_mapped):
        return IPv4Network((mapped, network.prefixlen - _MAPPED_PREFIX))
    return network


def _as_list(value: object) -> object:
    if value in ([], ()):
        raise ValueError("would let nobody in; list an address, or remove it to allow any")
    return [value] if isinstance(value, str) else value


Networks = Annotated[
    tuple[Annotated[Network, PlainValidator(_read_network)], ...], BeforeValidator(_as_list)
]
