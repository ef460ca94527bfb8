"""Messages that arrived past a gap. QuickFIX queues them without bound, so we count them."""

from gateway.fix.wire.message import Message

# What a SequenceReset skips stays in QuickFIX's queue, which is emptied when it holds this much.
SKIPPED_BYTES = 64 * 1024


class Gap:
    def __init__(self, most_messages: int, most_bytes: int) -> None:
        self._most_messages = most_messages
        self._most_bytes = most_bytes
        self.waiting: dict[int, Message] = {}
        self.skipped_bytes = 0
        self._bytes = 0

    def hold(self, message: Message) -> str | None:
        """Keep a message, and name the limit if that has passed one."""
        self.take(message.number())
        self.waiting[message.number()] = message
        self._bytes += len(message.frame)
        if len(self.waiting) > self._most_messages:
            return f"more than {self._most_messages} messages wait behind a gap (gap_messages)"
        if self._bytes > self._most_bytes:
            return f"more than {self._most_bytes} bytes wait behind a gap (gap_bytes)"
        return None

    def take(self, number: int) -> Message | None:
        message = self.waiting.pop(number, None)
        if message is not None:
            self._bytes -= len(message.frame)
        return message

    def pass_over(self, first: int, next_in: int, *, skipped_to: int) -> dict[int, Message]:
        """Give up, in order, the messages from `first` that the session has now gone past.

        Those that a SequenceReset skipped are dropped.
        """
        if next_in - first <= len(self.waiting):
            numbers = list(range(first, next_in))
        else:
            numbers = sorted(number for number in self.waiting if number < next_in)
        passed: dict[int, Message] = {}
        for number in numbers:
            message = self.take(number)
            if message is None:
                continue
            if number < skipped_to:
                self.skipped_bytes += len(message.frame)
            else:
                passed[number] = message
        return passed
