"""A PositionMaintenanceRequest that tenders a short position for delivery."""

from datetime import date

from gateway.fix.clearing.reading import FieldGroup, RequestFields, firm_in, only_one
from gateway.fix.clearing.writing import Role
from matching.base.rejects import Reject
from matching.model.clearing.filings import Receipt, Tender
from matching.query import check_contract

DELIVERY_TYPES = ("DLV", "DN")  # PosType (703). FIX 5.0 adds the second.
TENDER_TAGS = (64, 542, 763, 879)  # They mean nothing on another filing.
TRANSACTIONS = ("3", "4")  # PosTransType (709).
NEW_OR_REPLACE = ("1", "2")  # PosMaintAction (712).
CHANGES = ("1", "2")  # AdjustmentType (718): more, or fewer, than before.
REGISTRATION_NUMBER = "11"  # PartySubIDType (803).


def is_tender(request: RequestFields) -> bool:
    return any(kind in DELIVERY_TYPES for kind in request.values(703))


def read_tender(request: RequestFields) -> Tender:
    _check_form(request)
    symbol = request.required_symbol()
    contract = check_contract(request.venue, symbol)
    if not contract.is_physical:
        raise Reject(f"{symbol} is not delivered")
    units = _units(request, "ShortQty (705)", request.fields[705], contract.unit_lots)
    entries = request.entries(311)
    if not entries and request.values(309, 763, 879):
        raise Reject("begin each receipt of NoUnderlyings (711) with UnderlyingSymbol (311)")
    # A single receipt is for all the lots, unless it says otherwise.
    whole = request.fields[705] if len(entries) == 1 else None
    receipts = [_receipt(request, entry, whole, contract.unit_lots) for entry in entries]
    left = units - sum(receipt.units for receipt in receipts)
    if left < 0:
        raise Reject(
            f"the receipts are for {(units - left) * contract.unit_lots} lots, which is more than "
            f"ShortQty (705), {request.fields[705]}"
        )
    return Tender(
        participant=request.firm,
        day=request.day(715),
        account=request.booking(request.whole, request.account(request.outer())).account,
        symbol=symbol,
        receipts=(*receipts, Receipt(left)) if left else tuple(receipts),
        delivery_day=_delivery_day(request),
        invoice_number=_invoice_number(request),
    )


def _check_form(request: RequestFields) -> None:
    fields, whole = request.fields, request.whole
    if fields[709] not in TRANSACTIONS:
        raise Reject(f"PosTransType {fields[709]} is not supported on a tender: use 4")
    if fields[712] not in NEW_OR_REPLACE or fields.get(718) in CHANGES:
        raise Reject(
            "a tender replaces any earlier one: give all its lots with PosMaintAction (712) 1 "
            "and no AdjustmentType (718), or ShortQty (705) 0 to take it back"
        )
    if len(request.values(703)) != 1 or 705 not in fields:
        raise Reject("give the lots tendered in ShortQty (705), in one entry of NoPositions (702)")
    if request.count("quantity", fields.get(704)):
        raise Reject("only a short position is tendered; a long is told what it is to receive")
    contra_roles = (Role.CONTRA_FIRM, Role.TRANSFER_TO_FIRM, Role.CONTRA_ACCOUNT)
    if firm_in(whole, *contra_roles) is not None:
        raise Reject("the clearing house chooses who receives, so name no counterparty")
    if request.customer(whole):
        raise Reject("a tender is for a whole account, so name no customer (PartyRole 3)")
    nested = [entry.fields for entry in request.entries(524)]
    if any(party.get(538) == Role.POSITION_ACCOUNT for party in nested):
        raise Reject("give a tender's account in Account (1), not as a nested party")


def _units(request: RequestFields, name: str, text: str, unit_lots: int) -> int:
    units, odd = divmod(request.count(name, text), unit_lots)
    if odd:
        raise Reject(f"{name} {text} is not a multiple of the delivery unit, {unit_lots} lots")
    return units


def _receipt(
    request: RequestFields, entry: FieldGroup, whole: str | None, unit_lots: int
) -> Receipt:
    lots = entry.fields.get(879, whole)
    if lots is None:
        raise Reject("give each receipt its lots, in UnderlyingQty (879)")
    return Receipt(
        _units(request, "UnderlyingQty (879)", lots, unit_lots),
        request.own_id("the grade (763)", entry.fields.get(763, "")),
        request.own_id("the receipt's number (309)", entry.fields.get(309, "")),
    )


def _delivery_day(request: RequestFields) -> date | None:
    only_one(request.values(64, 542), "the delivery day (64, 542)")
    return request.day(64) or request.day(542)


def _invoice_number(request: RequestFields) -> str:
    ids = [entry.fields for entry in request.entries(523)]
    numbers = [each[523] for each in ids if each.get(803) == REGISTRATION_NUMBER]
    name = "the invoice issuer's number (PartySubIDType 11)"
    return request.own_id(name, only_one(numbers, name) or "")
