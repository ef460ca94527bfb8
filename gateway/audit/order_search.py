"""Orders, as their reports tell of them.

So that no page need know what the others held, each order is listed at just one report: the one
that rejected it, ended it or, if it is still working, accepted it. Asked for by a ClOrdID, it is
listed where it took that name. A row that is not of an order's end has a status of None, and the
exchange, which knows what is working, settles it.
"""

from collections.abc import Iterator

from gateway.audit.blocks import BlockFilter
from gateway.audit.entries import Entry, EntryKind, on_the_wire
from gateway.audit.queries import Orders, Outcomes, Page, Row
from gateway.audit.search import HAS_TEXT, Search, needle, of_session, read_place
from gateway.audit.wording import NEW_ORDERS, event_of, is_reject, reason_of, side_of
from gateway.fix.wire.message import read_count
from gateway.fix.wire.names import read_name

ENDINGS = {"2": "filled", "4": "cancelled", "C": "expired"}  # By OrdStatus (39).
WORKING, REJECTED = "working", "rejected"
FINISHED = "finished"  # In a way that lies too far on to be found.


def orders(search: Search, asked: Orders) -> Page:
    search.go_to(asked.after)
    rows = (
        row
        for row in _rows(search, asked)
        if asked.account in (None, row["account"])
        and asked.symbol in (None, row["symbol"])
        and (asked.status in (None, row["status"]) or _may_become(asked, row))
    )
    return search.page(rows, asked.limit)


def outcomes(search: Search, asked: Outcomes) -> Page:
    return Page([_outcome(search, row) for row in asked.rows])


def _may_become(asked: Orders, row: Row) -> bool:
    return row["status"] is None and (asked.status == WORKING or row["named"])


def _rows(search: Search, asked: Orders) -> Iterator[Row]:
    name = None if asked.name is None else on_the_wire(asked.name)
    ended: set[str | None] = set()
    for entry in search.back(_block_filter(asked, name)):
        if asked.session not in (None, entry.session) or entry.session in search.drop_copies:
            continue
        if entry.fields.get(97) == "Y":  # It was sent afresh after a reset.
            continue
        if (request := _refused_order(entry)) is not None:
            if name in (None, entry.client_id):
                yield _rejection(search, entry, request)
        elif not _is_progress(entry):
            continue
        elif name == entry.client_id and name != entry.order_id:
            if event_of(entry) == "0" or 41 in entry.fields:
                yield _row(search, entry) | {"named": True}
        elif name in (None, entry.order_id) and entry.order_id not in ended:
            if entry.fields.get(39) in ENDINGS:
                ended.add(entry.order_id)
                yield _row(search, entry)
            elif event_of(entry) == "0":
                yield _row(search, entry)


def _block_filter(asked: Orders, name: str | None) -> BlockFilter:
    block_filter = BlockFilter()
    if name is not None:
        block_filter = block_filter.needing(f"={name}\x01".encode())
        block_filter = block_filter.needing(*(needle(tag, name) for tag in (11, 37, 379)))
    elif asked.status == REJECTED:
        block_filter = block_filter.needing(HAS_TEXT)
    elif codes := [code for code, word in ENDINGS.items() if word == asked.status]:
        block_filter = block_filter.needing(needle(39, codes[0]))
    for tag, value in ((1, asked.account), (55, asked.symbol)):
        if value is not None:
            block_filter = block_filter.needing(needle(tag, on_the_wire(value)))
    return of_session(block_filter, asked.session)


def _refused_order(entry: Entry) -> Entry | None:
    """If it rejects a new order, the message that gives that order's terms."""
    if not is_reject(entry) or entry.name not in ("8", "3", "j"):
        return None
    if entry.request is not None:
        return entry.request if entry.request.name in NEW_ORDERS else None
    return entry if entry.name == "8" or entry.fields.get(372) in NEW_ORDERS else None


def _is_progress(entry: Entry) -> bool:
    """Legs, answers to status requests and revisions of fills only repeat an order's state."""
    is_report = entry.kind is EntryKind.REPORT and entry.name == "8" and entry.order_id is not None
    return is_report and entry.fields.get(442) != "2" and event_of(entry) not in ("I", "G", "H")


def _outcome(search: Search, row: Row) -> Row:
    order_id = str(row["order_id"])
    position, _ = read_place(row["id"])
    for entry in search.forward(position, BlockFilter().needing(needle(37, order_id))):
        if entry.order_id == order_id and _is_progress(entry) and entry.fields.get(39) in ENDINGS:
            return _row(search, entry) | {"id": row["id"], "session": row["session"]}
    return row | {"status": FINISHED, "leaves": 0}


def _row(search: Search, report: Entry) -> Row:
    fields = report.fields
    return {
        "id": search.here(),
        "time": search.time(report.time_ns),
        "status": ENDINGS.get(fields.get(39, "")),
        "session": report.session,
        "order_id": read_count(report.order_id or "") or None,
        "client_id": _text(report, 11),
        "account": _text(report, 1),
        "symbol": _text(report, 55),
        "side": side_of(report),
        "price": _text(report, 44),
        "quantity": read_count(fields.get(38, "")) or None,
        "filled": read_count(fields.get(14, "")),
        "leaves": read_count(fields.get(151, "")),
        "reason": _text(report, 58),
        "named": False,
    }


def _rejection(search: Search, reject: Entry, request: Entry) -> Row:
    """The reject of a duplicate ClOrdID has the terms of the order that took it first."""
    return _row(search, request) | {
        "status": REJECTED,
        "order_id": None,
        "client_id": reject.client_id and read_name(reject.client_id),
        "filled": 0,
        "leaves": 0,
        "reason": reason_of(reject),
    }


def _text(entry: Entry, tag: int) -> str | None:
    return read_name(entry.fields[tag]) if tag in entry.fields else None
