"""Putting a turn in the order of cause and effect.

A record keeps its messages by session. Its commands give the order in which the requests ran, and
ExecIDs the order of what followed from them. Each entry is given the step, or place among the
commands, that it belongs to.
"""

from bisect import bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from enum import IntEnum
from itertools import accumulate

from gateway.audit.entries import (
    CLEARING_REQUEST,
    MASS_CANCEL_REPORT,
    Entry,
    EntryKind,
    command_entry,
    message_entry,
    quarantine_entry,
    resend_entry,
)
from gateway.fix.wire.message import LOGON, RESEND_REQUEST, read_count
from gateway.fix.wire.names import read_name
from gateway.journal.records import Span, Turn

ONE_LEG, WHOLE_SPREAD = "2", "3"  # MultiLegReportingType (442).
STATUS_REQUESTS = ("H", "AF")
# The messages that can carry a clearing request, each with the tag of the sender's id for it.
REQUEST_ID_TAGS = {"AE": 571, "AL": 710, "AT": 70, "J": 70}

Request = tuple[str | None, str | None]  # A session and a ClOrdID.


class Rank(IntEnum):
    PRELUDE = 0  # Session traffic that came before the step's request.
    CAUSE = 1
    ANSWER = 2
    EFFECT = 3


def entries_of(position: int, turn: Turn) -> list[Entry]:
    def read(kind: EntryKind, frames: Iterable[tuple[str, list[str]]]) -> list[Entry]:
        return [
            message_entry(position, turn.time_ns, kind, session, frame)
            for session, batch in frames
            for frame in batch
        ]

    inbound = read(EntryKind.INBOUND, turn.inbound)
    reports = read(EntryKind.REPORT, ((batch.comp_id, batch.frames) for batch in turn.reports))
    spans = (Span(batch.epoch, n, n) for batch in turn.reports for n in batch.numbers)
    for report, span in zip(reports, spans, strict=False):
        report.numbers = span
    resends = [resend_entry(position, turn.time_ns, *resend) for resend in turn.resends]
    notices = read(EntryKind.NOTICE, ((session, [frame]) for session, frame in turn.notices))
    commands = [command_entry(position, turn, row) for row in turn.commands]

    _link_legs(reports)
    _link_revisions(commands, reports)
    ordering = _Ordering(len(commands))
    ordering.place_commands(commands, inbound, reports)
    ordering.place_other_inbound(inbound)
    ordering.place_other_output([*reports, *notices], inbound)
    for output in _as_numbered(reports, notices, turn):
        ordering.keep_in_order(output)
    ordering.place_resends(resends, inbound)
    refused = [quarantine_entry(position, turn.time_ns, request) for request in turn.quarantined]
    return refused + ordering.in_order()


class _Ordering:
    def __init__(self, steps: int) -> None:
        self._end = steps
        self._places: dict[int, tuple[tuple[int, Rank, int], Entry]] = {}
        # From each of these ExecIDs on, reports follow from the step beside it.
        self._first_exec_ids = [0]
        self._steps = [-1]
        self._uncaused: set[int] = set()  # Output that nothing ties to a step.

    def in_order(self) -> list[Entry]:
        return [entry for _, entry in sorted(self._places.values(), key=lambda placed: placed[0])]

    def place_commands(
        self, commands: list[Entry], inbound: list[Entry], reports: list[Entry]
    ) -> None:
        requests = _by_request(inbound)
        answers = _by_request(filter(_is_answer, reports))
        carriers = [entry for entry in inbound if entry.name in REQUEST_ID_TAGS]
        for step, command in enumerate(commands):
            if command.name == CLEARING_REQUEST and (carrier := _take_carrier(carriers, command)):
                command.session = carrier.session
                self._place(carrier, step, Rank.CAUSE)
            if command.session is None or command.client_id is None:
                self._place(command, step, Rank.CAUSE)
                self._steps[-1] = step  # Its effects cannot be told from those before it.
                continue
            key = (command.session, command.client_id)
            # A request that waited behind a gap arrived in an earlier turn.
            request = requests[key].popleft() if requests[key] else None
            if request is not None:
                self._place(request, step, Rank.CAUSE)
            if answers[key]:
                answer = answers[key].popleft()
                self._place(answer, step, Rank.ANSWER)
                answer.symbol = answer.symbol or command.symbol
                if request is not None:
                    request.pair_with(answer)
                if exec_id := _exec_id(answer):
                    self._first_exec_ids.append(exec_id)
                    self._steps.append(step)
            else:
                self._steps[-1] = step

    def place_other_inbound(self, inbound: list[Entry]) -> None:
        """Each goes just before its session's next request."""
        next_steps: dict[str | None, int] = {}
        for arrival, entry in reversed(list(enumerate(inbound))):
            if id(entry) in self._places:
                next_steps[entry.session] = self._places[id(entry)][0][0]
            else:
                self._place(entry, next_steps.get(entry.session, self._end), Rank.PRELUDE, arrival)

    def place_other_output(self, output: list[Entry], inbound: list[Entry]) -> None:
        numbered = {(entry.session, entry.fields.get(34)): entry for entry in inbound}
        logons = {entry.session: entry for entry in inbound if entry.name == LOGON}
        queries = {_query(entry): entry for entry in inbound if entry.name in STATUS_REQUESTS}
        for entry in output:
            if id(entry) in self._places:
                continue
            if exec_id := _exec_id(entry):
                step = self._steps[bisect_right(self._first_exec_ids, exec_id) - 1]
                self._place(entry, step, Rank.EFFECT, exec_id)
                continue
            if entry.name == LOGON:
                cause = logons.get(entry.session)
            elif _is_status(entry):
                cause = queries.get(_query(entry))
            else:
                cause = numbered.get((entry.session, entry.fields.get(45, "none")))
            if cause is None:
                self._place(entry, self._end, Rank.EFFECT)
                self._uncaused.add(id(entry))
            else:
                self._place(entry, *self._places[id(cause)][0])
                if not cause.decided and 584 not in cause.fields:  # That has many answers.
                    cause.pair_with(entry)

    def keep_in_order(self, output: list[Entry]) -> None:
        """One with no known cause goes just before the next. No other moves ahead of its cause."""
        places = [self._places.pop(id(entry))[0] for entry in output]
        for index in reversed(range(len(output) - 1)):
            if id(output[index]) in self._uncaused:
                places[index] = places[index + 1]
        for entry, place in zip(output, accumulate(places, max), strict=True):
            self._place(entry, *place)

    def place_resends(self, resends: list[Entry], inbound: list[Entry]) -> None:
        asked: dict[tuple[str | None, int], deque[Entry]] = defaultdict(deque)
        for entry in inbound:
            if entry.name == RESEND_REQUEST:
                asked[entry.session, read_count(entry.fields.get(7, ""))].append(entry)
        for resend in resends:
            if requests := asked[resend.session, resend.terms["first"]]:
                self._place(resend, *self._places[id(requests.popleft())][0])
            else:
                self._place(resend, self._end, Rank.EFFECT)

    def _place(self, entry: Entry, step: int, rank: Rank, order: int = 0) -> None:
        """Entries given the same place stay in the order in which they were given it."""
        self._places[id(entry)] = ((step, rank, order), entry)


def _as_numbered(reports: list[Entry], notices: list[Entry], turn: Turn) -> list[list[Entry]]:
    """Each session's output in the order of the wire, an epoch at a time."""
    numbered: dict[tuple[str | None, int], list[Entry]] = defaultdict(list)
    for report in reports:
        if report.numbers is not None:
            numbered[report.session, report.numbers.epoch].append(report)
    # A notice is stored without its epoch, but a Logon numbered 1 begins each.
    resets_left = Counter(notice.session for notice in notices if _is_first_logon(notice))
    for notice in notices:
        resets_left[notice.session] -= _is_first_logon(notice)
        state = turn.sessions.get(notice.session or "")
        if state is not None and notice.fields.get(43) != "Y":
            numbered[notice.session, state.epoch - resets_left[notice.session]].append(notice)
    return [sorted(output, key=_wire_order) for output in numbered.values()]


def _is_first_logon(notice: Entry) -> bool:
    return notice.name == LOGON and notice.fields.get(34) == "1"


def _wire_order(output: Entry) -> tuple[int, bool]:
    """The Logout that refuses a Logon spends no number, so a report may follow with the same."""
    if output.numbers is None:
        return read_count(output.fields.get(34, "")), False
    return output.numbers.first, True


def _take_carrier(requests: list[Entry], command: Entry) -> Entry | None:
    """The message in which a session sent the clearing request. An operator's has none."""
    reference = command.terms["reference"]
    for place, entry in enumerate(requests):
        sent = entry.fields.get(REQUEST_ID_TAGS[entry.name], "")
        is_named = reference in ("", sent, read_name(sent))
        if entry.session == command.terms["author"] and is_named:
            return requests.pop(place)
    return None


def _link_legs(reports: list[Entry]) -> None:
    """A leg's fill names its month, and comes after the fill that names the spread."""
    spreads: dict[str | None, str | None] = {}
    for report in reports:
        if report.fields.get(442) == WHOLE_SPREAD:
            spreads[report.order_id] = report.symbol
        elif report.fields.get(442) == ONE_LEG:
            report.spread = spreads.get(report.order_id)


def _link_revisions(commands: list[Entry], reports: list[Entry]) -> None:
    """A bust or a correction names only its trade, whose reports name the contract."""
    for command in commands:
        if "trade_id" in command.terms:
            # FIX 4.2 has no match id.
            ids = (str(command.terms["trade_id"]), None)
            for report in reports:
                if 19 in report.fields and report.fields.get(527) in ids:
                    command.symbol, command.spread = report.symbol, report.spread
                    break


def _is_status(report: Entry) -> bool:
    return report.fields.get(17) == "0"


def _query(entry: Entry) -> tuple[str | None, str | None]:
    """What a status request has in common with its answers."""
    return (entry.session, entry.fields.get(584) or entry.fields.get(790) or entry.client_id)


def _by_request(entries: Iterable[Entry]) -> dict[Request, deque[Entry]]:
    found: dict[Request, deque[Entry]] = defaultdict(deque)
    for entry in entries:
        found[entry.session, entry.client_id].append(entry)
    return found


def _is_answer(report: Entry) -> bool:
    """Whether it accepts or refuses a request, as opposed to telling of what came of an order."""
    fields = report.fields
    if not report.decided or fields.get(97) == "Y" or _is_status(report):
        return False
    return report.name == MASS_CANCEL_REPORT or fields.get(150) in ("0", "8") or 41 in fields


def _exec_id(report: Entry) -> int:
    if report.name == MASS_CANCEL_REPORT:  # Its OrderID is a number from the same series.
        return read_count(report.fields.get(37, "").removeprefix("M"))
    return read_count(report.fields.get(17, ""))
