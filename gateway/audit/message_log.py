"""The messages of a session or of one order, newest first."""

from collections.abc import Iterator

from gateway.audit import wording
from gateway.audit.blocks import BlockFilter
from gateway.audit.causes import Request
from gateway.audit.entries import Entry, EntryKind, on_the_wire
from gateway.audit.queries import Messages, Page, Row
from gateway.audit.search import HAS_TEXT, Search, needle, of_session
from gateway.fix.wire.message import read_count
from gateway.fix.wire.names import read_name

SEEKING = "s"  # Ends a cursor while the order has yet to be found. Afterwards its OrderID does.
NO_ORDER = "0"
REFUSED_TYPE = b"\x01372="  # In every Reject and BusinessMessageReject of a request.


def messages(search: Search, asked: Messages) -> Page:
    block_filter = of_session(BlockFilter(), asked.session)
    if asked.order is None and asked.order_id is None and asked.client_id is None:
        search.go_to(asked.after)
        if asked.rejected:
            block_filter = block_filter.needing(HAS_TEXT)
        return _page(search, asked, _messages(search, asked, block_filter))

    name = on_the_wire(asked.client_id or asked.order or str(asked.order_id))
    order_id = asked.after.split("-")[2] if asked.after.count("-") == 2 else SEEKING
    known: set[Request] = set()
    search.go_to(asked.after)
    if order_id == SEEKING:
        found = _last_mention(search, asked, name, block_filter)
        if found is None and not search.is_over:
            return search.page([], asked.limit, f"-{SEEKING}")
        order_id = (found and found.order_id) or NO_ORDER
        if found is not None:
            known.add((found.session, found.client_id))
        search.go_to("")  # It may have been renamed since.
    if asked.order_id is not None or (name == order_id and asked.client_id is None):
        name = ""
    if order_id == NO_ORDER and not name:
        return Page([])
    return _page(search, asked, _of_order(search, asked, order_id, name, known), f"-{order_id}")


def message_row(search: Search, entry: Entry) -> Row:
    return {
        "id": search.here(),
        "time": search.time(entry.time_ns),
        "session": entry.session,
        "direction": "in" if entry.kind is EntryKind.INBOUND else "out",
        "sequence": entry.terms.get("first") or read_count(entry.fields.get(34, "")),
        "delivery": search.deliveries.of(entry),
        "redelivery": entry.is_redelivery(),
        "type": read_name(entry.name),
        "name": wording.type_name(entry),
        "summary": wording.summary_of(entry),
        "reason": wording.reason_of(entry),
        "order_id": read_count(entry.order_id or "") or None,
        "client_id": entry.client_id and read_name(entry.client_id),
        "symbol": entry.symbol and read_name(entry.symbol),
    }


def _page(search: Search, asked: Messages, entries: Iterator[Entry], suffix: str = "") -> Page:
    wanted = filter(wording.is_reject, entries) if asked.rejected else entries
    rows = (message_row(search, entry) | {"fields": wording.fields_of(entry)} for entry in wanted)
    return search.page(rows, asked.limit, suffix)


def _messages(search: Search, asked: Messages, block_filter: BlockFilter) -> Iterator[Entry]:
    for entry in search.back(block_filter):
        if entry.kind is not EntryKind.COMMAND and asked.session in (None, entry.session):
            yield entry


def _originals(search: Search, asked: Messages, block_filter: BlockFilter) -> Iterator[Entry]:
    for entry in _messages(search, asked, block_filter):
        if asked.session is not None or entry.session not in search.drop_copies:
            yield entry


def _last_mention(
    search: Search, asked: Messages, name: str, block_filter: BlockFilter
) -> Entry | None:
    tags = (37,) if asked.order_id else (11, 41) if asked.client_id else (11, 41, 37)
    block_filter = block_filter.needing(f"={name}\x01".encode())
    block_filter = block_filter.needing(*(needle(tag, name) for tag in tags))
    for entry in _originals(search, asked, block_filter):
        if 37 in tags and entry.order_id == name:
            return entry
        is_order = entry.order_id is not None or entry.name in wording.NEW_ORDERS
        if 11 in tags and is_order and name in (entry.client_id, entry.target_id):
            return entry
    return None


def _of_order(
    search: Search, asked: Messages, order_id: str, name: str, known: set[Request]
) -> Iterator[Entry]:
    """A request that never reached the engine has only the order's ClOrdIDs to go by."""
    others = [] if order_id == NO_ORDER else [needle(37, order_id), REFUSED_TYPE]
    block_filter = BlockFilter().needing(*others, *([f"={name}\x01".encode()] if name else []))
    if name:  # Each needle costs a pass over the bytes, so these come second.
        block_filter = block_filter.needing(*others, *(needle(tag, name) for tag in (11, 41, 379)))
    first: Entry | None = None
    for entry in _originals(search, asked, of_session(block_filter, asked.session)):
        ids = (entry.client_id, entry.target_id)
        if entry.order_id == order_id:
            known.update((entry.session, alias) for alias in ids if alias)
            if entry.name == "8" and wording.event_of(entry) == "0":
                first = entry.request
        elif not (name and name in ids) and (
            entry.order_id is not None or (entry.session, entry.target_id) not in known
        ):
            continue
        if entry is first and not name:  # A ClOrdID may also have served earlier.
            search.is_over = True
        yield entry
        if search.is_over:
            return
