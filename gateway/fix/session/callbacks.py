"""What QuickFIX calls back. These only collect: an exception inside one would end the process.

This module stays uncompiled, because it extends classes that compiled code cannot.
"""

from typing import Any

import quickfix


class FrameText(str):
    """A frame for `Session.next`, which first asks whether it has been given a `Message`.

    Of a plain string it learns that by an exception, at a quarter of the whole call's cost. This
    one answers at once that it wraps something else, and is then read as text.
    """

    __slots__ = ()
    this = quickfix.UtcTimeStamp().this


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
