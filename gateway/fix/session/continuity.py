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
from gateway.journal.records import AHEAD, NEW, RESET, RESTORE, SUSPECTED, Break, SessionState
from matching.base.rejects import Reject, RejectReason
from matching.rulebook.local_time import SECOND_NS

# Orders, cancels, replaces, mass cancels, the kill switch and clearing filings.
CHANGING_TYPES: Final = ("D", "AB", "F", "G", "q", "B", "AE", "J", "AT", "AL")
# After these, a request of any age may have run in a history that we no longer have.
LOST_HISTORY: Final = (RESTORE, SUSPECTED, AHEAD)
# The journal's integers have 64 bits, and the check of SendingTime can be turned off.
LATEST_NS: Final = 2**63 - 1
# The words that FIX's session protocol gives for that Logout.
TOO_LOW: Final = re.compile(r"(seq|number).*too low", re.IGNORECASE)
CAUSES: Final = {
    NEW: "this session is new to the exchange's data folder",
    RESET: "the exchange has reset this session",
    RESTORE: "the exchange's data folder was restored from a copy",
    SUSPECTED: "the exchange's data folder may have been restored from a copy",
    AHEAD: "you expect a number that the exchange has not sent, as after a restore",
}
NOT_RESET: Final = (
    "your sequence numbers have not been reset, and {}; log on with ResetSeqNumFlag (141=Y) and "
    "MsgSeqNum 1 (in QuickFIX, ResetOnLogon=Y), and the reports that you are owed will follow"
)
STALE: Final = (
    "stale: {}, so this request may have run already, and is not run now; "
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
        self._stale_below = 0  # What is resent under a lower number is stale, whatever its time.
        self._refused_number = 0  # Of the latest Logon, if it was refused for its number.
        self.has_answered = False  # Since this start, the client has once taken our numbers.
        self._has_shown_loss = False

    def take_sign_of_loss(self) -> bool:
        """Whether it has just come back from before this start, knowing of more than we sent."""
        has_shown, self._has_shown_loss = self._has_shown_loss, False
        return has_shown

    def is_in_doubt(self) -> bool:
        return bool(self.stored.cause)

    def may_have_lost_history(self) -> bool:
        return self.stored.cause in LOST_HISTORY

    def starts_afresh(self, logon: Message, next_in: int, next_out: int) -> bool:
        """After a break, a client that has emptied its store need not send 141=Y as well."""
        if logon.number() != 1 or not self.is_in_doubt():
            return False
        return next_in > 1 or (next_out > 1 and self.stored.refused_from > 0)

    def resets_at_logout(self, logon: Message, *, is_refused: bool) -> bool:
        """Whether this is the second Logon in a row with 34=2 that we would refuse for its number.

        Only an engine that empties its store at our Logout comes back with the same number.
        QuickFIX with ResetOnLogout=Y does, having spent 34=1 and 141=Y before its socket was up.
        """
        earlier, self._refused_number = self._refused_number, logon.number() if is_refused else 0
        return earlier == self._refused_number == 2 and read_count(logon.fields.get(789, "")) <= 1

    # What happens to the numbers

    def note_reset(self, next_in: int) -> None:
        """Of our own accord. A client that has not reset will come with `next_in` or more."""
        known = [number for number in (next_in, self.stored.refused_from) if number > 1]
        cause = self.stored.cause if self.may_have_lost_history() else RESET
        self.stored = replace(
            self.stored, cause=cause, time_ns=time.time_ns(), refused_from=min(known, default=0)
        )

    def note_new_day(self) -> None:
        # A restored exchange may pass through several days before its clients are back.
        is_incomplete = self.may_have_lost_history()
        self.stored = replace(
            self.stored, forgotten_ns=time.time_ns(), is_day_incomplete=is_incomplete
        )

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
        elif number < next_in and self.may_have_lost_history():
            self._insist_on_reset()  # It has reset since the copy, and would climb to our number.
        stored = self.stored
        if 0 < stored.refused_from <= number and not (expected == 1 and next_in == 1):
            return NOT_RESET.format(CAUSES[stored.cause])
        return ""

    def note_logon(self, logon: Message, *, is_reset: bool, is_next: bool) -> None:
        """Put the time of the break on the client's clock, which OrigSendingTime will be on."""
        now_ns, stored = time.time_ns(), self.stored
        sent = read_stamp(logon.fields.get(52, "")) or Stamp(now_ns, 1)
        self._offset_ns = sent.time_ns - now_ns
        self._stale_below = self._refused_number = 0
        before_ns: int = stored.stale_before_ns
        if is_reset or self.may_have_lost_history() or (is_next and stored.cause == RESET):
            before_ns, self._stale_below = sent.time_ns, logon.number()
        elif stored.cause:
            # The offset is not exact. The doubt goes against a client that has sent what we lack.
            margin_ns = -SECOND_NS if is_next else sent.precision_ns
            before_ns = max(before_ns, stored.time_ns + self._offset_ns + margin_ns)
        # Whatever follows this Logon is new, even if the client's clock has been put back.
        before_ns = max(min(before_ns, sent.time_ns, LATEST_NS), 0)
        self.stored = replace(
            stored,
            stale_before_ns=before_ns,
            forgotten_ns=now_ns if self.may_have_lost_history() else stored.forgotten_ns,
            refused_from=0 if is_reset else stored.refused_from,
        )

    def note_in_step(self) -> None:
        self.stored = replace(self.stored, cause="", time_ns=0, refused_from=0)

    def note_logout(self, logout: Message) -> bool:
        """Says whether the client leaves because it expects more than we have ever sent."""
        is_ahead = TOO_LOW.search(logout.fields.get(58, "")[:200]) is not None
        if is_ahead:
            self._insist_on_reset()
        return is_ahead

    def suspect_loss(self) -> None:
        """Others have shown one. What this client resends may have run in the lost history."""
        if not (self.has_answered or self.may_have_lost_history()):
            now_ns = time.time_ns()
            latest = replace(self.stored, time_ns=now_ns, forgotten_ns=now_ns)
            self.stored = replace(latest, cause=SUSPECTED, is_day_incomplete=True)

    def _note_ahead(self) -> None:
        self._has_shown_loss = not self.has_answered and self.stored.cause not in (NEW, RESET)
        if not self.is_in_doubt():  # History has been lost in a way that left no trace here.
            now_ns = time.time_ns()
            self.stored = replace(self.stored, cause=AHEAD, time_ns=now_ns, forgotten_ns=now_ns)
        if self.stored.cause != RESET:
            self.stored = replace(self.stored, is_day_incomplete=True)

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
        if is_duplicate and (
            request.number() < self._stale_below
            or (first_sent is not None and first_sent.is_before(self.stored.stale_before_ns))
        ):
            cause = (
                "OrigSendingTime (122) is before the session's last reset, the creation of the "
                "exchange's data, or your first Logon after its restore"
            )
            raise Reject(STALE.format(cause, 43), RejectReason.STALE)
        # Under a new number, only its id could show that it has run.
        if is_resend or first_sent is None:
            cause = self._why_forgotten(request)
            if cause:
                raise Reject(STALE.format(cause, 97 if is_resend else 43), RejectReason.STALE)

    def _why_forgotten(self, request: Message) -> str:
        """Why we might not know its id even if it has run. Empty if we would."""
        now_ns = time.time_ns()
        sent = read_stamp(request.fields.get(52, "")) or Stamp(now_ns + self._offset_ns, 1)
        offset_ns = max(self._offset_ns, sent.time_ns - now_ns)
        is_surely_newer = False
        for tag, name in ((60, "TransactTime (60)"), (122, "OrigSendingTime (122)")):
            made = read_stamp(request.fields.get(tag, ""))
            if made is None:
                continue
            is_real = self._is_real_time(made, now_ns)
            since_ns = self.stored.forgotten_ns + offset_ns if is_real else self.trading_day_ns[0]
            if made.is_before(since_ns):
                return (
                    f"{name} is before this trading day, the creation of the exchange's data, "
                    "or your first Logon after its restore"
                )
            # A restore puts a set clock back, so a time on that clock shows nothing.
            if tag == 60 and is_real and made.time_ns <= sent.time_ns + SECOND_NS:
                is_surely_newer = True
        if self.stored.is_day_incomplete and not is_surely_newer:
            return (
                "the exchange has lost part of this trading day, as in a restore, and there is no "
                "TransactTime (60) in real time to show that the request was made since"
            )
        return ""

    def _is_real_time(self, made: Stamp, now_ns: int) -> bool:
        """Where the exchange's clock has been set, a client may go by either. Take the nearer."""
        starts_ns, ends_ns = self.trading_day_ns
        from_the_day_ns = max(starts_ns - made.time_ns, made.time_ns - ends_ns, 0)
        return starts_ns <= now_ns < ends_ns or from_the_day_ns >= abs(made.time_ns - now_ns)
