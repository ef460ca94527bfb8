"""What a valid configuration describes, and what in it may surprise its author."""

import time
from collections.abc import Iterator, Mapping, Sized
from datetime import datetime

from gateway.config.load import Config
from gateway.config.partitions import Split
from gateway.config.tables import AdminConfig, FixConfig
from gateway.parsing.toml_file import read_text
from gateway.system.clock import from_ns
from matching.model.reference_data import AccountKind, ReferenceData
from matching.rulebook.contracts import Contract
from matching.rulebook.local_time import SECOND_NS
from matching.rulebook.model import Product
from matching.rulebook.schedule import Phase, Schedule


def summary(config: Config) -> dict[str, str]:
    reference, clock = config.reference_data, config.clock
    fix, opens = _port(config.fix), first_trading(config)
    participants = _count(reference.participants, "participant")
    return {
        "rulebook": f"{config.rulebook.name}, {_count(config.rulebook.products, 'product')}",
        **({} if config.split is None else {"partition": _partition(config.split, reference)}),
        "members": f"{participants}, {_count(reference.accounts, 'account')}",
        "fix": f"{config.comp_id} on {fix}, {_count(config.sessions, 'session')}",
        "admin": f"{_port(config.admin)}, {_count(config.operators, 'operator')}",
        "journal": f"{config.journal.dir}, {'synced' if config.journal.sync else 'not synced'}",
        "clock": f"from {clock.start.isoformat()}, speed {clock.speed}" if clock else "wall clock",
        **({} if opens is None else {"market": f"closed; trading starts at {opens.isoformat()}"}),
    }


def first_trading(config: Config) -> datetime | None:
    """When trading starts by the rulebook, if a new exchange would begin outside its hours."""
    return next_trading(Schedule(config.reference_data.rulebook), _start_ns(config))


def next_trading(schedule: Schedule, time_ns: int) -> datetime | None:
    """When a product next trades continuously, if none does at that time."""
    if not schedule.first_ns <= time_ns <= schedule.last_ns:
        return None
    codes = [product.code for product in schedule.rulebook.products if not product.suspended]
    opens_ns = min((_opens_ns(schedule, code, time_ns) for code in codes), default=time_ns)
    return local_moment(schedule, opens_ns) if time_ns < opens_ns <= schedule.last_ns else None


def local_moment(schedule: Schedule, time_ns: int) -> datetime:
    return from_ns(time_ns, schedule.utc_offset_s(time_ns)).replace(microsecond=0)


def config_warnings(config: Config) -> Iterator[str]:
    if not (encoding := read_text(config.path).encoding).startswith("utf"):
        yield f"the file is not UTF-8, and was read as {encoding}; check any names in it"
    if not config.sessions:
        yield "no client can log on; add a [[session]]"
    owners = {account.participant for account in config.reference_data.accounts}
    for trader in config.reference_data.traders:
        if trader.participant not in owners:
            yield f"session {trader.id} cannot trade; add an [[account]] for {trader.participant}"
    types = {participant.id: participant.type for participant in config.reference_data.participants}
    for account in config.reference_data.accounts:
        owner = types[account.participant]
        if account.kind is not AccountKind.HOUSE and not owner.has_customers():
            yield (
                f"account {account.id} cannot trade: {account.participant} is a {owner} "
                "participant, which trades only for its own account"
            )

    rulebook = config.reference_data.rulebook
    if any(product.position_rules for product in rulebook.products):
        for table in config.file.account:
            if table.kind is AccountKind.HOUSE and "category" in table.model_fields_set:
                yield (
                    f"the category of account {table.id} has no effect: a house account has its "
                    'participant\'s position limits; add kind = "customer", or remove it'
                )

    schedule = Schedule(rulebook)
    start_ns = _start_ns(config)
    if not schedule.first_ns <= start_ns <= schedule.last_ns:
        yield (
            f"today is outside the rulebook's calendar ({rulebook.calendar.first_day} to "
            f"{rulebook.calendar.last_day}); add a [clock] with a start inside it"
        )
    elif closed := list(_without_base_price(config, schedule, start_ns)):
        yield f"these stay closed until they have a price in [base_prices]: {', '.join(closed)}"


def _opens_ns(schedule: Schedule, code: str, time_ns: int) -> int:
    while time_ns <= schedule.last_ns:
        period = schedule.period_at(code, time_ns)
        if period.phase is Phase.CONTINUOUS:
            break
        time_ns = period.ends_ns
    return time_ns


def _start_ns(config: Config) -> int:
    return int(config.clock.start.timestamp() if config.clock else time.time()) * SECOND_NS


def _without_base_price(config: Config, schedule: Schedule, time_ns: int) -> Iterator[str]:
    """A product's code if none of its months has a price, or else the months that have none."""
    trading_day = schedule.trading_day_at(time_ns).date
    for product in config.reference_data.rulebook.products:
        protection = schedule.protection_on(product.code, trading_day)
        if not protection.has_limits() and protection.breaker is None:
            continue
        listed = schedule.contracts_at(product.code, time_ns)
        prices = config.reference_data.base_prices
        unpriced = [each.symbol for each in listed if not _has_price(each, product, prices)]
        yield from [product.code] if unpriced and len(unpriced) == len(listed) else unpriced


def _has_price(contract: Contract, product: Product, prices: Mapping[str, str]) -> bool:
    month = contract.symbol.removeprefix(product.code)
    codes = filter(None, (product.code, product.base_from))
    return any(code in prices or code + month in prices for code in codes)


def _partition(split: Split, reference_data: ReferenceData) -> str:
    return (
        f"{split.own}, one of {len(split.markets)}: "
        f"{', '.join(split.markets[split.own])}; "
        f"{_count(reference_data.rulebook.products, 'product')}; "
        f"ids from {reference_data.id_base() + 1}"
    )


def _port(table: FixConfig | AdminConfig) -> str:
    if table.tls is None:
        return str(table.listen)
    return f"{table.listen} (TLS{' with client certificates' if table.tls.client_ca else ''})"


def _count(things: Sized, noun: str) -> str:
    return f"{len(things)} {noun}{'' if len(things) == 1 else 's'}"
