"""The answers to queries. They can be asked for again, so they are not journaled."""

from collections import Counter

from gateway.fix.clearing.member import Member
from gateway.fix.session.long_answers import LongAnswers, Steps
from matching.base.rejects import Reject, RejectReason

# A session may have this many queries waiting for the rest of their answers.
MOST_UNFINISHED = 16


class Replies:
    def __init__(self, long_answers: LongAnswers) -> None:
        self._long_answers = long_answers
        self._unfinished: Counter[Member] = Counter()

    def check_room(self, member: Member) -> None:
        if self._unfinished[member] >= MOST_UNFINISHED:
            text = f"at the limit of {MOST_UNFINISHED} requests still being answered"
            raise Reject(text, RejectReason.EXCESSIVE)

    def add(self, member: Member, steps: Steps) -> None:
        self._unfinished[member] += 1
        self._long_answers.start(member.session, self._counted(member, steps))

    def forget(self, member: Member) -> None:
        self._unfinished.pop(member, None)

    def _counted(self, member: Member, steps: Steps) -> Steps:
        yield from steps
        self._unfinished[member] -= 1
