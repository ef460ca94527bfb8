"""A small FIX client, and a way to run an exchange for it. Standard library only."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from zaraba.client import Client
    from zaraba.errors import AdminError, Disconnected, ExchangeError, GarbledMessage, Refused
    from zaraba.message import Message
    from zaraba.process import ExchangeProcess
    from zaraba.sandbox import Sandbox
else:
    # Every pytest run loads the plugin, and so this file, whether or not it wants an exchange.
    _MODULES = {
        "Client": "client",
        "ExchangeProcess": "process",
        "Message": "message",
        "Sandbox": "sandbox",
    }

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'zaraba' has no attribute {name!r}")
        return getattr(import_module(f"zaraba.{_MODULES.get(name, 'errors')}"), name)

    def __dir__():
        return [*(name for name in globals() if name.startswith("__")), *__all__]


__all__ = [
    "AdminError",
    "Client",
    "Disconnected",
    "ExchangeError",
    "ExchangeProcess",
    "GarbledMessage",
    "Message",
    "Refused",
    "Sandbox",
]
