"""A small FIX client, and a way to run an exchange for it. Standard library only."""

from zaraba.client import Client
from zaraba.errors import AdminError, Disconnected, ExchangeError, GarbledMessage, Refused
from zaraba.message import Message
from zaraba.process import ExchangeProcess

__all__ = [
    "AdminError",
    "Client",
    "Disconnected",
    "ExchangeError",
    "ExchangeProcess",
    "GarbledMessage",
    "Message",
    "Refused",
]
