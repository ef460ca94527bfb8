"""What the firms file. Each is drawn up from things as they stand, and so is often in order."""

from datetime import timedelta

from matching.model.clearing import directives, filings
from matching.model.clearing.records import OPERATOR, Progress
from matching.model.member_actions import Direction
from matching.model.orders import Effect, Side
from matching.rulebook.clearing_terms import TradeKind
from tests.simulation.clearing.members import BY_ID, FIRMS

DIRECTIONS = {Side.SELL: Direction.LONG, Side.BUY: Direction.SHORT}  # By the side that closes.
LAST_DAY_KINDS = (TradeKind.ODD_LOT, TradeKind.TRADE_OUT)
FOR_CLIENTS = (TradeKind.STOP_LOSS, TradeKind.SPECIAL, TradeKind.LIQUIDATION)


def declare_close_out(desk):
    holdings = desk.holdings()
    keys = [holding[:2] for holding in holdings]
    if not (holding := desk.any([at for at in holdings if keys.count(at[:2]) > 1] or holdings)):
        return None
    account, contract, _, lots = holding
    return filings.DeclareCloseOut(
        participant=desk.firm_of(account),
        day=desk.any((None, desk.house.today.day)),
        account=account,
        symbol=contract.symbol,
        lots=desk.any((1, lots)),
        customer=desk.booking(account=account).customer,
    )


def correct_account(desk):
    if terms := _own_side(desk):
        booking = desk.booking(terms["participant"], effect=desk.any(Effect))
        return filings.CorrectAccount(**terms, booking=booking)
    return None


def reassign_proxy(desk):
    if terms := _own_side(desk):
        principal = _other_firm(desk, terms["participant"])
        return filings.ReassignProxy(**terms, booking=desk.booking(principal))
    return None


def give_up(desk):
    terms = _own_side(desk)
    return terms and filings.GiveUp(**terms, taker=_other_firm(desk, terms["participant"]))


def return_give_up(desk):
    case = desk.any(desk.register.undoable.values())
    return case and filings.ReturnGiveUp(participant=desk.any(case.parties), case=case.number)


def trade_off_book(desk, kinds=None):
    contract = desk.house.specification(desk.market().contract.symbol)
    ruled = [rule.kind for rule in contract.rules.off_book if rule.kind not in LAST_DAY_KINDS]
    kind = desk.any(kinds or (TradeKind if desk.chance(0.1) else [*ruled, TradeKind.LIQUIDATION]))

    def fits(account, held):
        if kind is TradeKind.STOP_LOSS:
            return account.id in desk.register.loss_limits
        if kind in LAST_DAY_KINDS:
            is_due = held.last_day == desk.house.earliest().day
            return is_due and (kind is TradeKind.TRADE_OUT or held.unit_lots > 1)
        if kind is TradeKind.CASH_OFFSET:
            return held.is_cash
        return kind not in FOR_CLIENTS or account.kind != "house"

    if not (holding := desk.any(desk.holdings(fits))):
        return None
    account, contract, side, lots = holding
    firm, other = desk.firm_of(account), desk.opposite_holder(account, contract, side)
    other = firm if kind in (TradeKind.STOP_LOSS, TradeKind.SPECIAL) else other or "A"
    is_cross = desk.firm_of(other) == firm
    is_timed = kind is TradeKind.SPECIAL and desk.chance(0.5)
    is_ruled = is_timed or kind in (TradeKind.ODD_LOT, TradeKind.CASH_OFFSET)
    today = desk.venue.schedule.local_time.day_at(desk.now_ns)
    if kind is TradeKind.LIQUIDATION:
        clearer = desk.house.clearer(firm, contract.market)
        firm, is_cross = clearer, desk.firm_of(other) == clearer
    return filings.OffBookTrade(
        participant=firm,
        kind=kind,
        symbol=contract.symbol,
        side=side,
        lots=desk.any((1, 1, lots)),
        booking=desk.booking(account=account, effect=desk.any(Effect)),
        price=None if is_ruled else desk.price(contract.symbol),
        counterparty=None if is_cross else desk.firm_of(other),
        other=desk.booking(account=other) if is_cross else None,
        order_received_ns=desk.now_ns - 3600 * 10**9 if is_timed else None,
        cash_day=today - timedelta(desk.any((0, 1, 4))) if kind is TradeKind.CASH_OFFSET else None,
    )


def trade_after_the_last_close(desk):
    return trade_off_book(desk, LAST_DAY_KINDS)


def offset_a_cash_trade(desk):
    return trade_off_book(desk, [TradeKind.CASH_OFFSET])


def register_loss_limit(desk):
    account = desk.any(at for at in BY_ID if at.endswith(("-one", "-nets")))
    firm = desk.firm_of(account)
    return filings.RegisterLossLimit(
        participant=firm,
        account=account,
        house_account=firm if desk.chance(0.9) else None,
        keep=(desk.market().contract.symbol,) * desk.chance(0.3),
    )


def transfer(desk):
    if not (holding := desk.any(desk.holdings())):
        return None
    account, contract, side, lots = holding
    to = desk.booking()
    return filings.Transfer(
        participant=desk.firm_of(account),
        account=account,
        symbol=contract.symbol,
        direction=DIRECTIONS[side],
        lots=desk.any((1, lots)),
        receiver=desk.firm_of(to.account),
        to_account=desk.any((to.account, to.account, None)),
        customer=desk.booking(account=account).customer,
    )


def tender(desk):
    holdings = desk.holdings(lambda _, contract: contract.is_physical)
    if not (holding := desk.any(at for at in holdings if at[2] is Side.BUY)):
        return None
    account, contract, _, lots = holding
    units, grades = lots // contract.unit_lots, ("", *contract.rules.goods.grades)
    receipts = [filings.Receipt(at, desk.any(grades), f"R{at}") for at in (1, units // 2) if at]
    return filings.Tender(
        participant=desk.firm_of(account),
        account=account,
        symbol=contract.symbol,
        receipts=tuple(receipts),
        delivery_day=desk.any((None, contract.term.delivery_day)),
        invoice_number=desk.any(("T1234567890123", "T1234567890123", "")),
    )


def name_addressee(desk):
    holding = desk.any(desk.holdings(lambda _, contract: contract.is_physical))
    return holding and filings.NameAddressee(
        participant=desk.firm_of(holding[0]),
        account=holding[0],
        symbol=holding[1].symbol,
        addressee="堂島商店",
    )


def withdraw_invoice_number(desk):
    tenders = [at for filed in desk.register.tenders.values() for at in filed.values()]
    tender = desk.any(
        at for at in tenders if desk.house.specification(at.symbol).rules.goods.invoices
    )
    return tender and filings.WithdrawInvoiceNumber(
        participant=tender.participant, account=tender.account, symbol=tender.symbol
    )


def offer_early_delivery(desk):
    if not (holding := desk.any(desk.holdings(lambda _, contract: contract.is_physical))):
        return None
    account, contract, side, _ = holding
    days = desk.venue.schedule.business_days
    return filings.OfferEarlyDelivery(
        participant=desk.firm_of(account),
        account=account,
        symbol=contract.symbol,
        direction=DIRECTIONS[side],
        units=desk.any((1, 1, 2)),
        delivery_day=days.add(desk.house.earliest().day, desk.any((1, 1, 2, 3))),
        counterparty=desk.firm_of(desk.opposite_holder(account, contract, side) or "A"),
        grade=desk.any(("", *contract.rules.goods.grades)),
        price=desk.price(contract.symbol) if desk.chance(0.25) else None,
    )


def deliver_otherwise(desk):
    delivery = desk.any(desk.register.deliveries.values())
    return delivery and filings.AlternativeDelivery(
        participant=desk.firm_of(desk.any((delivery.buyer, delivery.seller))),
        delivery=delivery.number,
    )


def claim_quality(desk):
    deliveries = desk.register.deliveries.values()
    delivery = desk.any(
        [at for at in deliveries if at.progress is Progress.DELIVERED] or deliveries
    )
    return delivery and filings.ClaimQuality(
        participant=desk.firm_of(delivery.buyer), delivery=delivery.number, complaint="damp"
    )


def answer(desk, case=None):
    """The next word on a case: mostly that of whoever it awaits, and mostly yes."""
    case = case or desk.any(desk.register.pending.values())
    if case is None:
        return None
    party, filing = case.awaited[0], case.filing
    if party == OPERATOR:
        if desk.chance(0.15):
            return directives.Reject(case=case.number)
        if isinstance(filing, filings.ClaimQuality) and desk.chance(0.9):
            return directives.AwardDiscount(case=case.number, amount=desk.any(("999", "9000000")))
        return directives.Approve(case=case.number)
    if desk.chance(0.1):
        return filings.Decline(participant=party, case=case.number)
    holders = desk.holdings(lambda at, held: (at.participant, held.symbol) == (party, case.symbol))
    account = desk.any(holding[0] for holding in holders if holding[2] is not case.side)
    booking = desk.booking(party, account=account, effect=desk.any((Effect.OPEN, *Effect)))
    if isinstance(filing, filings.OffBookTrade) and desk.chance(0.3):
        return _other_side(filing, party, booking)
    return filings.Consent(participant=party, case=case.number, booking=booking)


def withdraw(desk):
    case = desk.any([*desk.register.pending.values(), *desk.register.undoable.values()])
    return case and filings.Withdraw(participant=desk.any(case.parties), case=case.number)


def _other_side(filing, party, booking):
    side = Side.BUY if filing.side is Side.SELL else Side.SELL
    turned = {"participant": party, "counterparty": filing.participant, "side": side}
    return filings.OffBookTrade(**vars(filing) | turned | {"booking": booking})


def _own_side(desk):
    deals = desk.open_deals()
    deal = desk.any([at for at in deals if at.kind is TradeKind.ON_BOOK or desk.chance(0.1)])
    if deal is None:
        return None
    side = desk.any(Side)
    part = desk.any(deal.parts(side))
    return {
        "participant": desk.firm_of(part.account),
        "trade_id": deal.trade_id,
        "lots": desk.any((None, desk.random.randint(1, part.lots), part.lots)),
        "side": desk.any((side, side, None)),
        "from_account": desk.any((None, part.account)),
    }


def _other_firm(desk, firm):
    return desk.any(FIRMS.replace(firm, ""))
