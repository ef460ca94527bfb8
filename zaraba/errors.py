"""What the client and the exchange process raise, beside the built-in TimeoutError."""


class GarbledMessage(ValueError):
    """The bytes are not a FIX message."""


class Disconnected(ConnectionError):
    """The session is not logged on. The text says how it ended."""


class Refused(Exception):
    """The exchange turned down a request whose answer the caller was waiting for."""


class ExchangeError(RuntimeError):
    """The exchange process did not start or stop. The text ends with its last log lines."""


class AdminError(Exception):
    """The admin API refused a call."""

    def __init__(self, call: str, status: int, answer: object) -> None:
        super().__init__(f"{call} answered {status}: {answer}")
        self.status = status
        self.answer = answer
