"""The addresses that a webhook may be sent to."""

import socket
from contextlib import suppress
from enum import Enum, auto
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from domain.policy import Policy

Address = IPv4Address | IPv6Address

_GLOBAL_IPV6 = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
_ALSO_PRIVATE = (ip_network("192.0.0.0/24"), ip_network("168.63.129.16/32"))
"""Some versions of Python take the first for public; the second is Azure's service on every host."""


class Reach(Enum):
    """Which addresses a system lets its webhooks go to."""

    PUBLIC = auto()
    LOOPBACK_TOO = auto()
    PRIVATE_TOO = auto()

    @classmethod
    def of(cls, policy: Policy, *, sandbox: bool) -> "Reach":
        if policy.private_webhook_targets:
            return cls.PRIVATE_TOO
        return cls.LOOPBACK_TOO if sandbox else cls.PUBLIC

    def allows(self, address: Address) -> bool:
        if isinstance(address, IPv6Address):
            address = address.ipv4_mapped or address
        if address.is_multicast or address.is_unspecified:
            return False
        if self is Reach.PRIVATE_TOO or (self is Reach.LOOPBACK_TOO and address.is_loopback):
            return True
        return _is_public(address)


def _is_public(address: Address) -> bool:
    if isinstance(address, IPv4Address):
        return address.is_global and not any(address in network for network in _ALSO_PRIVATE)
    if address in _NAT64:
        return _is_public(IPv4Address(address.packed[-4:]))
    return address in _GLOBAL_IPV6 and address.is_global and address.sixtofour is None


def literal_address(host: str) -> Address | None:
    """Returns the address that a host stands for without any look-up, such as 0x7f.1 or localhost."""
    host = host.rstrip(".").lower()
    if host.rpartition(".")[2] == "localhost":
        return IPv4Address("127.0.0.1")
    with suppress(ValueError):
        return ip_address(host)
    with suppress(OSError, ValueError):
        return IPv4Address(socket.inet_aton(host))
    return None
