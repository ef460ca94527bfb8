"""What QuickFIX calls back. These only collect: an exception inside one would end the process.

This module stays uncompiled, because it extends one of the binding's classes.
"""

from typing import Any

import quickfix


class Callbacks(quickfix.Application):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.sent: list[str] = []
        self.delivered: list[str] = []
        self.wants_numbers = False

    def onCreate(self, session_id: Any) -> None: ...
    def onLogon(self, session_id: Any) -> None: ...
    def onLogout(self, session_id: Any) -> None: ...
    def fromAdmin(self, message: Any, session_id: Any) -> None: ...

    def fromApp(self, message: Any, session_id: Any) -> None:
        self.delivered.append(message.getHeader().getField(34) if self.wants_numbers else "")

    def toAdmin(self, message: Any, session_id: Any) -> None:
        self.sent.append(message.toString())

    def toApp(self, message: Any, session_id: Any) -> None:
        self.sent.append(message.toString())
