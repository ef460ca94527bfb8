"""The ids that a trader has given its orders, each with the order that took it.

They are kept in small alphabetical ranges, so that nothing is ever done to them all at once: a
full range is split in two, and each follows the trading day only when it is next used.

The first order to take an id has it as its key, and any other the id with its party's name, so
that a trader who acts for nobody pays for none of that.
"""

from bisect import bisect_right
from typing import Any, Final, final
from zlib import crc32

from matching.accounts.order_store import SEPARATOR, START, OrderStore, is_packable, party_text
from matching.base.work import BYTES_A_UNIT, ENTRY, LOOK, Work
from matching.model.orders import Order

KEYS_A_RANGE: Final = 512
_FIELD: Final = b"\xfe"  # Like `START`, it is in no UTF-8 text.
_SHARED: Final = SEPARATOR  # As a party, it makes the key that says that an id has several orders.


@final
class IdRange:
    def __init__(self, low: str, day: int) -> None:
        self.low: Final = low
        self.day = day
        self.split_at = KEYS_A_RANGE
        self.orders: dict[str, Order] = {}
        # Records of a key, its order's id and its order's party: today's that have been packed,
        # and those of the orders that ended on the previous trading day.
        self.packed = b""
        self.ended = b""
        self.marks = ""  # A checksum of each packed key, which spares a new id the search.

    def size(self) -> int:
        return len(self.orders) + len(self.marks)


@final
class ClientIds:
    def __init__(self, store: OrderStore, work: Work) -> None:
        self._store: Final = store
        self._work: Final = work
        self._ranges: list[IdRange] = [IdRange("", 0)]
        self._lows: list[str] = [""]
        self._latest = 0  # The range that was last used. A trader's next id is mostly in it too.
        self._latest_id: str | None = None  # One that is known to be in it.

    def first(self, client_id: str) -> Order | None:
        """The first order to have taken it, whoever's that is."""
        return self._get(self._range_of(client_id), client_id)

    def later(self, on_behalf_of: str, client_id: str) -> Order | None:
        """That party's order, if it was not the first."""
        return self._get(self._range_of(client_id), _key(client_id, on_behalf_of))

    def is_shared(self, client_id: str) -> bool:
        return self.later(_SHARED, client_id) is not None

    def is_shared_by(self, client_id: str, parties: int) -> bool:
        """Whether at least that many have taken it."""
        ids = self._range_of(client_id)
        if ids.size() < parties:
            return False
        self._work.add(ids.size() * LOOK + len(ids.packed) // BYTES_A_UNIT)
        prefix = _key(client_id, "")  # The key that says that it is shared stands for the first.
        unpacked = len([key for key in ids.orders if key.startswith(prefix)])
        return unpacked + ids.packed.count(START + prefix.encode()) >= parties

    def take(self, client_id: str, order: Order) -> None:
        ids = self._range_of(client_id)
        self._take(ids, client_id, order)
        if ids.size() >= ids.split_at:
            self._split(ids)

    def take_own(self, client_id: str, order: Order) -> None:
        self._range_of(client_id).orders[_key(client_id, "")] = order

    def ended_yesterday(self, on_behalf_of: str, client_id: str) -> bool:
        ended = self._range_of(client_id).ended
        fields = self._search(ended, client_id)
        if fields and fields[2].decode() in (party_text(None), party_text(on_behalf_of)):
            return True
        return bool(self._search(ended, _key(client_id, on_behalf_of)))

    def all_keys(self) -> dict[str, Order | None]:
        """With None for one that ended yesterday. It takes as long as there are many."""
        keys: dict[str, Order | None] = {}
        for number in range(len(self._ranges)):
            ids = self._range(number)
            keys.update({_key_in(record): None for record in _records(ids.ended)})
            for key in [_key_in(record) for record in _records(ids.packed)] + list(ids.orders):
                keys[key] = self._get(ids, key)
        return keys

    def unpacked_orders(self) -> list[Order]:
        numbers = range(len(self._ranges))
        return [order for number in numbers for order in self._range(number).orders.values()]

    def tidy(self, number: int, packs: bool) -> int:
        """Bring that range up to date, and give the number of the next, or -1 after the last."""
        if number >= len(self._ranges):
            return -1
        ids = self._range(number)
        self._work.add(LOOK + len(ids.orders) * LOOK)
        if number and not ids.size() and not ids.ended:
            del self._ranges[number], self._lows[number]
            self._latest, self._latest_id = 0, None
            return number
        keys = [key for key, order in ids.orders.items() if packs and is_packable(order)]
        if keys:
            ids.packed += b"".join([_record(key, ids.orders.pop(key)) for key in keys])
            ids.marks += "".join([_mark(key) for key in keys])
            ids.orders = dict(ids.orders.items())  # A dictionary never shrinks by itself.
            self._work.add(len(keys) * ENTRY + len(ids.packed) // (8 * BYTES_A_UNIT))
        return number + 1

    def export(self) -> list[Any]:
        ranges = [self._range(number) for number in range(len(self._ranges))]
        return [
            [
                ids.low,
                list(ids.orders),
                [order.order_id for order in ids.orders.values()],
                ids.packed,
                ids.marks,
                ids.ended,
            ]
            for ids in ranges
        ]

    def restore(self, rows: Any, orders: dict[int, Order]) -> None:
        self._ranges, self._lows = [], [row[0] for row in rows]
        self._latest, self._latest_id = 0, None
        for low, keys, order_ids, packed, marks, ended in rows:
            ids = IdRange(low, 0)
            for key, order_id in zip(keys, order_ids, strict=True):
                order = orders[order_id]
                ids.orders[order.client_id if order.client_id == key else key] = order
            ids.packed, ids.marks, ids.ended = packed, marks, ended
            self._ranges.append(ids)

    def _range_of(self, client_id: str) -> IdRange:
        if client_id is not self._latest_id:
            lows, number = self._lows, self._latest
            if client_id < lows[number] or (
                number + 1 < len(lows) and client_id >= lows[number + 1]
            ):
                self._latest = bisect_right(lows, client_id) - 1
            self._latest_id = client_id
        return self._range(self._latest)

    def _range(self, number: int) -> IdRange:
        ids = self._ranges[number]
        while ids.day != self._store.day:
            self._start_day(ids)
        return ids

    def _get(self, ids: IdRange, key: str) -> Order | None:
        order = ids.orders.get(key)
        if order is not None or not ids.marks or _mark(key) not in ids.marks:
            return order
        fields = self._search(ids.packed, key)
        return self._store.find(int(fields[1])) if fields else None

    def _search(self, records: bytes, key: str) -> list[bytes]:
        """The fields of the key's latest record, if it has one."""
        self._work.add(len(records) // BYTES_A_UNIT)
        start = records.rfind(START + key.encode() + _FIELD)
        if start < 0:
            return []
        end = records.find(START, start + 1)
        return records[start + 1 : len(records) if end < 0 else end].split(_FIELD)

    def _take(self, ids: IdRange, client_id: str, order: Order) -> None:
        first = self._get(ids, client_id)
        if first is None:
            ids.orders[client_id] = order
        elif first.order_id != order.order_id:
            ids.orders[_key(client_id, order.on_behalf_of or "")] = order
            if self._get(ids, _key(client_id, _SHARED)) is None:
                ids.orders[_key(client_id, _SHARED)] = order

    def _start_day(self, ids: IdRange) -> None:
        """The orders that were working take their ids anew, since a first one may have gone."""
        orders, ended = ids.orders, [ids.packed]
        ids.day += 1
        ids.orders, ids.packed, ids.marks, ids.split_at = {}, b"", "", KEYS_A_RANGE
        for key, order in orders.items():
            if not order.lasted_into(ids.day):
                ended.append(_record(key, order))
            elif SEPARATOR not in key:
                self._take(ids, key, order)
            else:
                client_id, _, party = key.partition(SEPARATOR)
                if party != _SHARED:
                    self._take(ids, client_id, order)
                if order.on_behalf_of and not party:
                    ids.orders[key] = order
        ids.ended = b"".join(ended)
        self._work.add(LOOK + len(orders) * 3 * LOOK)

    def _split(self, ids: IdRange) -> None:
        """The keys of one id stay together."""
        records = _records(ids.packed)
        packed_ids = [_id_in(_key_in(record)) for record in records]
        keys = list(ids.orders)
        unpacked_ids = [_id_in(key) for key in keys] if SEPARATOR in "".join(keys) else keys
        names = sorted(unpacked_ids + packed_ids)
        self._work.add(len(names) * 2 * LOOK + len(ids.ended) // 8)
        middle = max(len(names) // 2, bisect_right(names, names[0]))
        if middle < len(names):
            upper = IdRange(names[middle], ids.day)
            low = upper.low
            lower_orders: dict[str, Order] = {}
            for place, order in enumerate(list(ids.orders.values())):
                (lower_orders if unpacked_ids[place] < low else upper.orders)[keys[place]] = order
            ids.orders = lower_orders
            if records:
                goes = [name >= low for name in packed_ids]
                ids.packed, upper.packed = _divide(records, goes)
                marks = list(zip(ids.marks, goes, strict=True))
                ids.marks = "".join([mark for mark, is_upper in marks if not is_upper])
                upper.marks = "".join([mark for mark, is_upper in marks if is_upper])
            if ids.ended:
                ended = _records(ids.ended)
                goes = [_id_in(_key_in(record)) >= low for record in ended]
                ids.ended, upper.ended = _divide(ended, goes)
            self._ranges.insert(self._latest + 1, upper)
            self._lows.insert(self._latest + 1, low)
            self._latest_id = None
            upper.split_at = _split_size(upper)
        ids.split_at = _split_size(ids)


def _split_size(ids: IdRange) -> int:
    return max(KEYS_A_RANGE, ids.size() * 3 // 2)  # One id may have more keys than a range should.


def _key(client_id: str, on_behalf_of: str) -> str:
    return f"{client_id}{SEPARATOR}{on_behalf_of}"


def _id_in(key: str) -> str:
    place = key.find(SEPARATOR)
    return key if place < 0 else key[:place]


def _mark(key: str) -> str:
    return chr(crc32(key.encode()) & 0x7FFF)


def _record(key: str, order: Order) -> bytes:
    party = party_text(order.on_behalf_of).encode()
    return b"".join([START, key.encode(), _FIELD, str(order.order_id).encode(), _FIELD, party])


def _records(joined: bytes) -> list[bytes]:
    return joined.split(START)[1:]


def _key_in(record: bytes) -> str:
    return record[: record.find(_FIELD)].decode()


def _divide(records: list[bytes], goes: list[bool]) -> tuple[bytes, bytes]:
    lower, upper = [b""], [b""]
    for record, is_upper in zip(records, goes, strict=True):
        (upper if is_upper else lower).append(record)
    return START.join(lower), START.join(upper)
