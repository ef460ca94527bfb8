"""What the two sides of a delivery file: tenders, early and alternative delivery, and claims."""

from dataclasses import replace

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.positions import Portfolio
from matching.accounts.specification import Specification
from matching.base.rejects import Reject, RejectReason
from matching.clearing.checks import (
    check_account,
    check_amount,
    check_count,
    check_customer,
    check_deadline,
    check_in_time,
    check_price,
    check_solvent,
    check_trading,
    open_clearing_day,
)
from matching.clearing.delivery.deliveries import (
    check_delivery_day,
    check_open,
    find_delivery,
    firms_in,
    follow_promise,
    issue_invoice,
    open_delivery,
    pay_across,
    publish,
    set_price,
)
from matching.clearing.filings.cases import Procedure, check_pending, conclude, find_case
from matching.clearing.filings.gate import Move, check_moves
from matching.clearing.filings.hours import current_clearing_day
from matching.clearing.filings.old_checks import OldCheck
from matching.clearing.filings.transfers import closing_side
from matching.clearing.trades import book_trade, closing, held_lots
from matching.model.clearing import rule_codes
from matching.model.clearing.directives import AwardDiscount, Deadline
from matching.model.clearing.filings import (
    AlternativeDelivery,
    Booking,
    ClaimQuality,
    OfferEarlyDelivery,
    Tender,
)
from matching.model.clearing.records import (
    OPERATOR,
    ClearingDay,
    Delivery,
    DeliveryStatus,
    Outcome,
    PaymentKind,
)
from matching.model.commands import SubmitClearingRequest
from matching.model.money import percent_down
from matching.model.orders import PositionEffect, Side, opposite
from matching.rulebook.clearing_terms import EarlyPrice, TradeKind
from matching.state import Venue


class TenderProcedure(Procedure[Tender]):
    def carry_out(self) -> None:
        venue, filing = self.venue, self.filing
        clearing_day = open_clearing_day(venue, filing.day)
        check_account(venue, filing.account, filing.participant)
        contract = check_trading(venue, filing.symbol, clearing_day.day)
        if not contract.is_physical:
            raise Reject(f"{filing.symbol} is not delivered")
        if clearing_day.day == contract.last_day:
            check_deadline(venue, clearing_day, Deadline.CUTOFF, "a tender")
        for receipt in filing.receipts:
            check_count(receipt.units, venue.most_lots, "units")
            _check_grade(contract, receipt.grade)
        units = sum(receipt.units for receipt in filing.receipts)
        _, short = held_lots(venue, self.house.earliest(), filing.account, filing.symbol)
        undelivered = self.house.undelivered_of(filing.account)
        promised = [each for each in undelivered if each.number in venue.promised]
        own = (filing.account, filing.symbol)
        short -= sum(each.lots for each in promised if (each.seller, each.symbol) == own)
        short = max(short, 0)
        if units * contract.unit_lots > short:
            raise Reject(
                f"account {filing.account} is short {short} lots of {filing.symbol}, "
                f"which is {short // contract.unit_lots} delivery units, not {units}",
                RejectReason.EXCESSIVE,
            )
        if filing.delivery_day is not None:
            check_delivery_day(venue, contract, filing.delivery_day)
        self.case.symbol, self.case.lots = filing.symbol, units * contract.unit_lots
        self.house.state.tenders.setdefault(filing.symbol, {})[filing.account] = filing


class EarlyDeliveryProcedure(Procedure[OfferEarlyDelivery]):
    consent_names_account = True

    def validate(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        clearing_day = current_clearing_day(venue, filing.day)
        case.day, case.rule = clearing_day.day, rule_codes.EARLY_DELIVERY
        case.deadline = Deadline.CUTOFF
        case.lapses_ns = check_deadline(venue, clearing_day, Deadline.CUTOFF, "an offer")
        contract = check_trading(venue, filing.symbol, clearing_day.day)
        goods, code = contract.rules.goods, contract.product.code
        if not contract.is_physical or goods.early_price is None:
            raise Reject(f"{code} has no early delivery", RejectReason.UNAUTHORISED)
        expiring = venue.schedule.contracts_on(code, clearing_day.day)[0].symbol
        if filing.symbol != expiring:
            raise Reject(f"only {expiring} can be delivered early", RejectReason.LATE)
        days = venue.schedule.business_days
        first, last = days.add(clearing_day.day, 1), days.add(contract.last_day, 1)
        if not (first <= filing.delivery_day <= last and days.includes(filing.delivery_day)):
            raise Reject(f"choose a business day from {first} to {last}", RejectReason.LATE)
        if filing.price is not None:
            if not goods.agreed_prices or clearing_day.day >= contract.last_day:
                when = f"before {contract.last_day}" if goods.agreed_prices else "by no one"
                raise Reject(f"a price may be agreed {when}", RejectReason.BAD_PRICE)
            case.price = check_price(contract, filing.price)
        _check_grade(contract, filing.grade)
        check_account(venue, filing.account, filing.participant)
        check_customer(venue, filing.account, filing.customer)
        case.symbol, case.side = filing.symbol, closing_side(filing.direction)
        case.lots = check_count(filing.units, venue.most_lots, "units") * contract.unit_lots
        self._check_lots(OldCheck.HELD | OldCheck.UNPROMISED)
        case.awaited = [check_solvent(venue, filing.counterparty, contract.market)]
        if case.price is not None:
            case.awaited.append(OPERATOR)
        case.parties = list(dict.fromkeys([*case.parties, filing.counterparty]))

    def take_consent(self, participant: str, booking: Booking | None) -> None:
        super().take_consent(participant, booking)
        self._check_lots(OldCheck.NONE)

    def carry_out(self) -> None:
        venue, filing, case = self.venue, self.filing, self.case
        assert case.booking is not None
        clearing_day = open_clearing_day(venue, case.day)
        contract = self.house.specification(case.symbol)
        check_solvent(venue, filing.participant, contract.market)
        check_solvent(venue, filing.counterparty, contract.market)
        ours, theirs = self._check_lots(OldCheck.HELD | OldCheck.UNPROMISED)
        # A long ends by selling its lots, and so is the one that buys the goods.
        buyer, seller = (ours, theirs) if case.side is Side.SELL else (theirs, ours)
        units, grade = filing.units, filing.grade
        delivery = open_delivery(venue, contract, seller.id, buyer.id, units, grade)
        delivery.seller_customer, delivery.buyer_customer = seller.customer, buyer.customer
        for owner in (buyer, seller):
            venue.note_move(venue.portfolios[owner.id], owner.customer, case.symbol)
        delivery.day, delivery.priced_on = filing.delivery_day, clearing_day.day
        if case.price is not None:
            set_price(self.house, delivery, case.price)
        elif contract.rules.goods.early_price is EarlyPrice.DAY_BEFORE_DELIVERY:
            delivery.priced_on = venue.schedule.business_days.add(filing.delivery_day, -1)
        if delivery.priced_on == clearing_day.day:
            take_lots(venue, clearing_day, delivery)
            case.trade_id = delivery.trade_id
        publish(venue, delivery)

    def _check_lots(self, old: OldCheck) -> list[Portfolio]:
        """Gives their owners: the filer's and, once it has consented, the other side's."""
        venue, filing, case = self.venue, self.filing, self.case
        side = closing_side(filing.direction)
        ends = [(Booking(filing.account, customer=filing.customer), side)]
        if case.booking is not None:
            ends.append((case.booking, opposite(side)))
        moves = [
            Move(replace(end, effect=PositionEffect.CLOSE), side, case.lots, old, is_trade=False)
            for end, side in ends
        ]
        day = open_clearing_day(venue, case.day)
        check_moves(venue, day, self.house.specification(case.symbol), moves)
        return [venue.portfolios[end.account].owner(end.customer) for end, _ in ends]


class AlternativeDeliveryProcedure(Procedure[AlternativeDelivery]):
    def validate(self) -> None:
        case, filer = self.case, self.filing.participant
        delivery = check_open(find_delivery(self.venue, self.filing.delivery, filer))
        case.parties = list(dict.fromkeys([filer, *firms_in(self.house, delivery)]))
        case.awaited, case.rule = [*case.parties[1:], OPERATOR], rule_codes.ALTERNATIVE_DELIVERY
        case.symbol, case.lots = delivery.symbol, delivery.lots

    def carry_out(self) -> None:
        delivery = check_open(find_delivery(self.venue, self.filing.delivery))
        delivery.status = DeliveryStatus.ALTERNATIVE
        publish(self.venue, delivery)

    def outlives_its_day(self) -> bool:
        delivery = self.house.state.deliveries.get(self.filing.delivery)
        return delivery is not None and not delivery.is_over()


class QualityClaimProcedure(Procedure[ClaimQuality]):
    def validate(self) -> None:
        venue, case, filer = self.venue, self.case, self.filing.participant
        delivery = find_delivery(venue, self.filing.delivery, filer)
        buyer, seller = firms_in(self.house, delivery)
        if filer != buyer or not self.house.specification(delivery.symbol).rules.goods.claim_days:
            text = f"{filer} cannot claim on delivery {delivery.number}"
            raise Reject(text, RejectReason.UNAUTHORISED)
        if delivery.status is not DeliveryStatus.DELIVERED:
            raise Reject(f"delivery {delivery.number} is {delivery.status}", RejectReason.LATE)
        check_in_time(venue, claims_end_ns(self.house, delivery), "a claim")
        case.parties = list(dict.fromkeys([filer, seller]))
        case.awaited, case.rule = [OPERATOR], rule_codes.QUALITY_CLAIM
        case.symbol, case.lots = delivery.symbol, delivery.lots

    def carry_out(self) -> None:
        raise Reject("uphold a claim by awarding a discount")

    def outlives_its_day(self) -> bool:
        return True


def award_discount(venue: Venue, request: AwardDiscount, _: SubmitClearingRequest) -> None:
    house, case = venue.house, check_pending(find_case(venue, request.case))
    if not isinstance(case.filing, ClaimQuality):
        raise Reject(f"case {case.number} is not a claim of quality")
    delivery = find_delivery(venue, case.filing.delivery)
    amount = check_amount(venue, request.amount, "amount")
    left = delivery.amount - delivery.discount
    if amount > left:
        text = f"no more than {house.money.text(left)} was paid for the goods"
        raise Reject(text, RejectReason.EXCESSIVE)
    tax = percent_down(amount, house.specification(delivery.symbol).rules.goods.tax_percent)
    day = venue.schedule.business_days.add(house.current_date(), house.rules.discount_days)
    at_ns = max(house.instant_ns(day, house.rules.discount_s), venue.sink.time_ns)
    delivery.discount += amount
    pay_across(venue, delivery, PaymentKind.DISCOUNT, Side.SELL, amount + tax, at_ns)
    issue_invoice(venue, delivery, "credit-note", -amount, -tax)
    conclude(venue, case, Outcome.DONE, f"a discount of {request.amount} is awarded")


def take_lots(venue: Venue, clearing_day: ClearingDay, delivery: Delivery) -> None:
    """An early delivery's lots leave by a closing trade at its price."""
    kind, symbol, lots = TradeKind.EARLY_DELIVERY, delivery.symbol, delivery.lots
    shorts = [closing(delivery.seller, lots, delivery.seller_customer)]
    longs = [closing(delivery.buyer, lots, delivery.buyer_customer)]
    cleared = book_trade(venue, clearing_day, kind, symbol, delivery.price, Side.BUY, shorts, longs)
    delivery.trade_id = cleared.trade_id
    follow_promise(venue, delivery)


def claims_end_ns(house: ClearingHouse, delivery: Delivery) -> int:
    days = house.specification(delivery.symbol).rules.goods.claim_days
    last = house.schedule.business_days.add(delivery.day, days)
    return house.put_off(house.instant_ns(last, house.rules.claim_s))


def _check_grade(contract: Specification, grade: str) -> None:
    grades = contract.rules.goods.grades
    if grade and grade not in grades:
        others = f", or one of {', '.join(grades)}" if grades else ""
        raise Reject(f"there is no grade {grade}; give none for the standard grade{others}")
