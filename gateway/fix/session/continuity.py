"""Whether a client's numbers carry on from ours, and whether what it sends again may have run.

Numbers break at a reset, at a restore, and where the session is new to this data folder. Until the
client has shown that it is in step again, its Logons are in doubt.
"""

import re
import time
from typing import Final, final

from msgspec.structs import replace

from gateway.fix.session.stamps import Stamp, read_stamp
from gateway.fix.wire.message import Message, read_count
from gateway.journal.records import AHEAD, NEW, RESET, RESTORE, Break, SessionState
from matching.base.rejects import Reject, RejectReason
from matching.rulebook.local_time import SECOND_NS

# Orders, cancels, replaces, mass cancels, the kill switch and clearing filings.
CHANGING_TYPES: Final = ("D", "AB", "F", "G", "q", "B", "AE", "J", "AT", "AL")
# An engine that finds our number too low leaves, and each of its Logons would raise that number.
MOST_ABANDONED: Final = 2
# The journal's integers have 64 bits, and the check of SendingTime can be turned off.
LATEST_NS: Final = 2**63 - 1
# The words that FIX's session protocol gives for that Logout.
TOO_LOW: Final = re.compile(r"(seq|number).*too low", re.IGNORECASE)
CAUSES: Final = {
    NEW: "this session is new to the exchange's data folder",
    RESET: "the exchange has reset this session",
    RESTORE: "the exchange's data folder was restored from a copy",
    AHEAD: "you expect a number that the exchange has not sent, as after a restore",
}
NOT_RESET: Final = (
    "your sequence numbers have not been reset, and {}; log on with ResetSeqNumFlag (141=Y) and "
    "MsgSeqNum 1 (in QuickFIX, ResetOnLogon=Y), and the reports that you are owed will follow"
)
STALE: Final = (
    "stale: {} is before {}, so this request may have run already, and is not run now; "
    "check its outcome, and if it is still wanted send it as a new request, without {}=Y"
)


@final
class Continuity:
    def __init__(self, state: SessionState) -> None:
        stored = state.last_break
        if stored is None:
            now_ns = time.time_ns()
            stored = Break(NEW, now_ns, now_ns) if state.next_in == 1 else Break()
        self.stored: Break = stored
        self.trading_day_ns = (0, 0)  # Its start and end, on the exchange's clock.
        self._offset_ns = 0  # The client's clock is at least this far ahead of ours.
        self._abandoned = 0

    def is_in_doubt(self) -> bool:
        return bool(self.stored.cause)

    def starts_afresh(self, logon: Message, next_in: int, next_out: int) -> bool:
        """After a break, a client that has emptied its store need not send 141=Y as well."""
        if logon.number() != 1 or not self.is_in_doubt():
            return False
        return next_in > 1 or (next_out > 1 and self.stored.refused_from > 0)

    # What happens to the numbers

    def note_reset(self, next_in: int) -> None:
        """Of our own accord. A client that has not reset will come with `next_in` or more."""
        known = [number for number in (next_in, self.stored.refused_from) if number > 1]
        self.stored = replace(
            self.stored, cause=RESET, time_ns=time.time_ns(), refused_from=min(known, default=0)
        )

    def note_new_day(self) -> None:
        self.stored = replace(self.stored, forgotten_ns=time.time_ns())

    def refusal(self, logon: Message, next_in: int, next_out: int, *, always_resets: bool) -> str:
        """Why a Logon without 141=Y cannot be taken, if it cannot."""
        number, expected = logon.number(), read_count(logon.fields.get(789, ""))
        if number <= 1:
            return ""
        if always_resets:
            if 1 < next_in <= number and expected != 1:
                return NOT_RESET.format("the exchange resets this session at every Logon")
        elif expected > next_out:
            self._note_ahead()
            return NOT_RESET.format(
                f"NextExpectedMsgSeqNum (789) is {expected} where the exchange's next is {next_out}"
            )
        stored = self.stored
        if 0 < stored.refused_from <= number and not (expected == 1 and next_in == 1):
            return NOT_RESET.format(CAUSES[stored.cause])
        return ""

    def note_logon(self, logon: Message, *, is_reset: bool, is_next: bool) -> None:
        """Put the time of the break on the client's clock, which OrigSendingTime will be on."""
        now_ns, stored = time.time_ns(), self.stored
        sent = read_stamp(logon.fields.get(52, "")) or Stamp(now_ns, 1)
        self._offset_ns = sent.time_ns - now_ns
        before_ns: int = stored.stale_before_ns
        if is_reset or (is_next and stored.cause == RESET):
            before_ns = sent.time_ns
        elif stored.cause:
            # The offset is not exact. The doubt goes against a client that has sent what we lack.
            margin_ns = -SECOND_NS if is_next else sent.precision_ns
            before_ns = max(before_ns, stored.time_ns + self._offset_ns + margin_ns)
        # Whatever follows this Logon is new, even if the client's clock has been put back.
        before_ns = max(min(before_ns, sent.time_ns, LATEST_NS), 0)
        self.stored = replace(stored, stale_before_ns=before_ns)

    def note_in_step(self) -> None:
        self._abandoned = 0
        self.stored = replace(self.stored, cause="", time_ns=0, refused_from=0)

    def note_abandoned(self) -> None:
        """A connection has ended with the gap before its Logon still open."""
        if self.is_in_doubt():
            self._abandoned += 1
            if self._abandoned >= MOST_ABANDONED:
                self._insist_on_reset()

    def note_logout(self, logout: Message) -> bool:
        """Says whether the client leaves because it expects more than we have ever sent."""
        is_ahead = TOO_LOW.search(logout.fields.get(58, "")[:200]) is not None
        if is_ahead:
            self._insist_on_reset()
        return is_ahead

    def _note_ahead(self) -> None:
        if not self.is_in_doubt():  # History has been lost in a way that left no trace here.
            now_ns = time.time_ns()
            self.stored = replace(self.stored, cause=AHEAD, time_ns=now_ns, forgotten_ns=now_ns)

    def _insist_on_reset(self) -> None:
        self._note_ahead()
        self.stored = replace(self.stored, refused_from=2)

    # Requests that come again

    def check(self, request: Message) -> None:
        """Raises `Reject` if it has 43=Y or 97=Y, and we cannot tell that it has never run."""
        fields = request.fields
        is_duplicate, is_resend = fields.get(43) == "Y", fields.get(97) == "Y"
        if not (is_duplicate or is_resend) or request.type not in CHANGING_TYPES:
            return
        first_sent = read_stamp(fields.get(122, ""))
        if is_duplicate and first_sent and first_sent.is_before(self.stored.stale_before_ns):
            since = "the session's last reset, or the creation or restore of the exchange's data"
            raise Reject(STALE.format("OrigSendingTime (122)", since, 43), RejectReason.STALE)
        # Under a new number, only its id could show that it has run.
        if is_resend or (is_duplicate and first_sent is None):
            for tag, name in ((60, "TransactTime (60)"), (122, "OrigSendingTime (122)")):
                made = read_stamp(fields.get(tag, ""))
                if made is not None and self._is_forgotten(made, request):
                    since = "this trading day, or the creation or restore of the exchange's data"
                    text = STALE.format(name, since, 97 if is_resend else 43)
                    raise Reject(text, RejectReason.STALE)

    def _is_forgotten(self, made: Stamp, request: Message) -> bool:
        now_ns = time.time_ns()
        starts_ns, ends_ns = self.trading_day_ns
        # Where the exchange's clock has been set, a client may go by either. The nearer is meant.
        from_the_day_ns = max(starts_ns - made.time_ns, made.time_ns - ends_ns, 0)
        if not starts_ns <= now_ns < ends_ns and from_the_day_ns < abs(made.time_ns - now_ns):
            return made.is_before(starts_ns)
        sent = read_stamp(request.fields.get(52, ""))
        offset_ns = self._offset_ns if sent is None else max(self._offset_ns, sent.time_ns - now_ns)
        return made.is_before(self.stored.forgotten_ns + offset_ns)
