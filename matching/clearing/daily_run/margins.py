"""Each account's margin, call and statement, and each participant's fund and alerts."""

from matching.accounts.clearing_house import HOUSE, ClearingHouse
from matching.base.old_decisions import LARGEST_CLEARER_TAKES_CALL
from matching.clearing.collateral import (
    cash_in,
    deposits_in,
    fund_collateral,
    margin_collateral,
    value_of,
    worth,
)
from matching.clearing.daily_run.customers import count_named, margin_page
from matching.clearing.default.defaults import is_booked, suspend, symbols_in_default
from matching.clearing.default.losses import return_surplus
from matching.clearing.margin.asset_prices import stale_price_warning
from matching.clearing.margin.customer_cover import customers_surplus, is_divided, last_margins
from matching.clearing.margin.margin_terms import requirement_of
from matching.clearing.margin.requirement import Requirement, raised_to, rates_of
from matching.clearing.paging import page_length
from matching.clearing.payments import instruct
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import AssetKind, CollateralAccount
from matching.model.clearing.records import PaymentKind, Pool
from matching.model.clearing.reports import Report
from matching.model.clearing.run import CustomerMargins, DailyRun, RunPages
from matching.model.money import add, compare, multiply, percent_up, pro_rata
from matching.state import Venue


def accounts(venue: Venue, run: DailyRun) -> list[str]:
    house = venue.house
    top_values: dict[str, int] = {}
    for symbol, price in run.prices.items():
        contract = house.specification(symbol)
        code = contract.product.code
        top_values[code] = max(top_values.get(code, 0), price * contract.tick_value)
    run.rates = {code: rates_of(house, code, value) for code, value in sorted(top_values.items())}
    for payment in house.state.payments.values():
        if (collateral := payment.collateral_account) is not None:
            run.called[collateral] = run.called.get(collateral, 0) - payment.amount
    return sorted(house.accounts) if run.pages is None else []


def margin_account(venue: Venue, run: DailyRun, account: str) -> int:
    """Gives how many customers it has done. With more to do, it is queued again."""
    house, pages, terms = venue.house, run.pages, venue.house.accounts[account]
    holdings, is_omnibus = house.ledger.holdings.get(account, {}), terms.kind.is_omnibus()
    count = count_named(holdings) if is_omnibus else 0
    if pages is not None and pages.margins is None and count > page_length(venue):
        pages.margins = CustomerMargins(raised_to(house, account, terms.participant))
    named = None if pages is None else pages.margins
    if named is not None and (count := margin_page(venue, run, account, named)):
        run.queue.append(account)
        return count

    requirement = Requirement(is_omnibus)
    for symbol, holding in holdings.items():
        code = house.specification(symbol).product.code
        if named is None:
            requirement.add(code, holding)
        else:
            requirement.add_untagged(code, holding.long + holding.short - sum(named.lots[symbol]))
    by_product = requirement.by_product(run.rates)
    if named is not None:
        for code, amount in named.by_product.items():
            by_product[code] += amount
    margins = [*by_product.items(), *run.delivery_margins.get(account, {}).items()]
    clearer = _margin_clearer(house, terms.participant, margins)
    percent = raised_to(house, account, clearer)
    if pages is not None and named is not None:
        pages.margins = None
        if percent != named.percent:  # It was not known until now, or has been changed.
            venue.tidying.discard_table(named.by_customer)
            pages.margins = CustomerMargins(percent)
            run.queue.append(account)
            return 0

    earlier = last_margins(house, account)
    if is_divided(venue, account):
        house.state.customer_margins = by_account = house.state.customer_margins or {}
        own = requirement.by_customer(run.rates, percent) if named is None else named.by_customer
        own.pop("", None)
        by_account[account] = own
    elif house.state.customer_margins:
        house.state.customer_margins.pop(account, None)
    if earlier is not None:
        venue.tidying.discard_table(earlier)
    _call_margin(venue, run, account, by_product, clearer, percent)
    return count


def _call_margin(
    venue: Venue,
    run: DailyRun,
    account: str,
    by_product: dict[str, int],
    clearer: str,
    percent: str,
) -> None:
    house, terms = venue.house, venue.house.accounts[account]
    firm, collateral = terms.participant, margin_collateral(account)
    on_deliveries = run.delivery_margins.pop(account, {})
    for_positions = percent_up(sum(by_product.values()), percent)
    for_delivery = sum(on_deliveries.values())
    margin, deposited = for_positions + for_delivery, value_of(house, collateral)
    if margin:
        house.ledger.margins[account] = margin
    else:
        house.ledger.margins.pop(account, None)

    cover = deposited - customers_surplus(house, collateral)
    call = max(margin - cover, 0)
    if call:
        run.uncovered[firm] = run.uncovered.get(firm, 0) + call
        fresh = max(call - run.called.get(collateral, 0), 0)
        first = min(fresh, max(for_positions - cover, 0))
        rules = house.rules
        for kind, amount, clock_s, margins in (
            (PaymentKind.MARGIN_CALL, first, rules.pay_s, by_product),
            (
                PaymentKind.DELIVERY_MARGIN_CALL,
                fresh - first,
                rules.delivery_margin_s,
                on_deliveries,
            ),
        ):
            for payer, share in _call_shares(venue, firm, clearer, amount, margins).items():
                if share and payer not in house.state.defaults:
                    due_ns, pool = house.next_day_ns(run.day, clock_s), house.pool(account, payer)
                    instruct(venue, kind, payer, pool, -share, due_ns, account, collateral)

    if run.pages is not None:
        _note_account(house, run.pages, firm, account)
    traded, marked, final = run.by_account.pop(account, (0, 0, 0))
    amounts = [traded, marked, final, margin, for_delivery, deposited, call]
    heading = (firm, house.sole_clearer(firm), account, terms.name, terms.kind.value)
    house.add_row(Report.STATEMENTS, (*heading, *[house.money.text(amount) for amount in amounts]))


def _is_excused(venue: Venue, run: DailyRun, firm: str) -> bool:
    """Whether an outage has kept it from reducing its positions, or put off its earlier calls."""
    house = venue.house
    return house.is_run_interrupted() or (
        house.put_off(run.started_ns) > run.started_ns
        and any(run.called.get(margin_collateral(name)) for name in house.accounts_of[firm])
    )


def participants(venue: Venue, run: DailyRun) -> list[str]:
    """A default period that has run its course ends first, so that the fund is called up again."""
    state = venue.house.state
    ends, defaults = state.default_period_ends, state.defaults.values()
    is_resolved = all(default.is_allocated or default.insolvent_on is None for default in defaults)
    if ends is not None and ends <= run.day and is_resolved:
        state.default_period_ends = None
        for default in defaults:
            return_surplus(venue, default)
        for fund in state.funds.values():
            fund.frozen, fund.frozen_cash, fund.drawn, fund.charged = {}, {}, {}, {}
            fund.frozen_deposits = None
    return sorted(venue.house.participants)


def review_participant(venue: Venue, run: DailyRun, firm: str) -> None:
    house, state = venue.house, venue.house.state
    default = state.defaults.get(firm)
    if default is not None:
        # Flat today is not enough: the trades that made it so must have been run.
        is_open = is_booked(house, firm) or symbols_in_default(venue, house.today, firm)
        default.is_closed_out = default.day <= run.day and not is_open
        return
    in_funds = [fund_collateral(firm, fund) for fund in sorted(state.funds)]
    for collateral in in_funds:
        required, cash = requirement_of(house, collateral)
        short = max(required - value_of(house, collateral), cash - cash_in(house, collateral))
        short -= run.called.get(collateral, 0)
        if short > 0:
            due_ns = house.next_day_ns(run.day, house.rules.fund_s)
            instruct(venue, PaymentKind.FUND_CALL, firm, Pool.HOUSE, -short, due_ns, "", collateral)

    uncovered, limit = run.uncovered.get(firm, 0), state.risk_limits.get(firm)
    is_over = limit is not None and uncovered > limit
    if (
        is_over
        and not _is_excused(venue, run, firm)
        and suspend(venue, firm, HOUSE, "its risk limit")
    ):
        text = house.money.text
        remark = f"suspended, as {text(uncovered)} is uncovered and its limit is {text(limit or 0)}"
        house.alert(rule_codes.RISK_LIMIT, firm, remark)
    if state.assets:
        pages = pages_with(house, run, firm)
        in_use = [deposit.asset for each in in_funds for deposit in deposits_in(house, each)]
        _review_prices(house, firm, in_use + pages.assets.get(firm, []))
        own = pages.own_accounts.get(firm, [])
        _review_collateral(house, firm, in_funds + [margin_collateral(name) for name in own])


def pages_with(house: ClearingHouse, run: DailyRun, firm: str) -> RunPages:
    """What has been noted of the firm's accounts or, in a run that notes nothing, would be."""
    if run.pages is not None:
        return run.pages
    pages = RunPages()
    for account in house.accounts_of[firm]:
        _note_account(house, pages, firm, account)
    return pages


def _note_account(house: ClearingHouse, pages: RunPages, firm: str, account: str) -> None:
    if house.pool(account, firm) is Pool.HOUSE:
        pages.own_accounts.setdefault(firm, []).append(account)
    for deposit in deposits_in(house, margin_collateral(account)) if house.state.assets else []:
        assets = pages.assets.setdefault(firm, [])
        if deposit.asset not in assets:
            assets.append(deposit.asset)


def _call_shares(
    venue: Venue, firm: str, largest: str, amount: int, by_product: dict[str, int]
) -> dict[str, int]:
    """Each of a firm's clearers is called in proportion to the margin of what it carries."""
    house = venue.house
    if not house.participants[firm].clearers or venue.keeps(LARGEST_CLEARER_TAKES_CALL):
        return {largest: amount}
    carried: dict[str, int] = {}
    for code, margin in by_product.items():
        clearer = house.clearer(firm, house.products[code].market)
        carried[clearer] = carried.get(clearer, 0) + margin
    return pro_rata(amount, carried)


def _margin_clearer(house: ClearingHouse, firm: str, by_product: list[tuple[str, int]]) -> str:
    """Of several, the one that carries the most."""
    clearers = house.participants[firm].clearers
    if not clearers:
        return firm
    if not by_product:
        return clearers[min(clearers)]
    largest = max([(amount, code) for code, amount in by_product])[1]
    return house.clearer(firm, house.products[largest].market)


def _review_prices(house: ClearingHouse, firm: str, assets: list[str]) -> None:
    for asset in sorted(set(assets)):
        warning = stale_price_warning(house, asset)
        if warning is not None:
            house.alert(rule_codes.STALE_PRICE, firm, warning)


def _review_collateral(house: ClearingHouse, firm: str, own: list[CollateralAccount]) -> None:
    """The alerts on a participant's own collateral (JSCC Art. 32)."""
    state, rules = house.state, house.rules
    quantities: dict[str, str] = {}
    liquid = illiquid = 0
    for collateral in own:
        for deposit in deposits_in(house, collateral):
            asset = state.assets.get(deposit.asset)
            if asset is not None:
                quantities[asset.asset] = add(quantities.get(asset.asset, "0"), deposit.quantity)
            if asset is not None and asset.kind is AssetKind.OTHER_BOND:
                illiquid += worth(house, deposit)
            else:
                liquid += worth(house, deposit)
    for name in sorted(quantities):
        asset, hundredfold = state.assets[name], multiply(quantities[name], "100")
        if asset.issuer_group == firm:
            house.alert(rule_codes.COLLATERAL_QUALITY, firm, f"{name} is issued by its own group")
        passed = [
            percent
            for percent in rules.issue_alert_percents
            if asset.listed_shares
            and compare(hundredfold, multiply(percent, str(asset.listed_shares))) > 0
        ]
        if passed:
            text = f"it has lodged over {passed[-1]}% of {name}"
            house.alert(rule_codes.COLLATERAL_QUALITY, firm, text)
    required = sum([requirement_of(house, collateral)[0] for collateral in own])
    if illiquid and liquid < percent_up(required, rules.liquid_alert_percent):
        text = f"its liquid collateral is under {rules.liquid_alert_percent}% of its requirement"
        house.alert(rule_codes.COLLATERAL_QUALITY, firm, text)
