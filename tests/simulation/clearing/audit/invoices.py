"""Invoices and credit notes, against the numbers and addressees that were filed."""

from matching.model.clearing import directives, filings
from matching.model.clearing.reports import Report
from tests.simulation.violation import require

CELLS = ("delivery", "kind", "account", "addressee", "issuer_number", "amount", "tax")


class Invoices:
    def __init__(self, facts):
        self._facts = facts
        self._numbers, self._addressees = {}, {}  # By symbol and account.
        self._sales = {}  # By delivery: the latest notices, the number and the addressee.

    def observe(self, step):
        own = []
        for case in step.cases:
            if case.outcome == "done":
                self._file(case.filing)
                if isinstance(step.request, directives.AwardDiscount):
                    own += self._credit(case.filing.delivery, int(step.request.amount), step)
        rows = step.rows[Report.DELIVERIES]
        for buyer, seller in zip(rows[::2], rows[1::2], strict=True):
            number, symbol = seller["delivery"], seller["symbol"]
            filed = {
                "number": self._numbers.get((symbol, seller["account"]), ""),
                "addressee": self._addressees.get((symbol, buyer["account"]), ""),
            }
            self._sales.setdefault(number, filed).update(buyer=buyer, seller=seller)
            if seller["progress"] == "delivered":
                own += self._rows(number, "invoice", int(seller["amount"]), int(seller["tax"]))
        told = [tuple(row[cell] for cell in CELLS) for row in step.rows[Report.INVOICES]]
        require(own == told, "the invoices are not the deliveries'", own, told)

    def _file(self, filing):
        if isinstance(filing, filings.Tender):
            self._numbers[filing.symbol, filing.account] = filing.invoice_number
        elif isinstance(filing, filings.WithdrawInvoiceNumber):
            self._numbers.pop((filing.symbol, filing.account), None)
            self._amend(filing, "seller", number="")
        elif isinstance(filing, filings.NameAddressee):
            self._addressees[filing.symbol, filing.account] = filing.addressee
            self._amend(filing, "buyer", addressee=filing.addressee)

    def _amend(self, filing, side, **terms):
        for sale in self._sales.values():
            row = sale[side]
            is_theirs = (row["symbol"], row["account"]) == (filing.symbol, filing.account)
            if is_theirs and row["progress"] != "delivered":
                sale.update(terms)

    def _credit(self, number, discount, step):
        sale = self._sales[number]
        tax = discount * self._facts.house.terms(sale["seller"]["symbol"]).tax_percent // 100
        own = [
            (sale["seller"]["account"], -discount - tax),
            (sale["buyer"]["account"], discount + tax),
        ]
        told = [(row["account"], int(row["amount"])) for row in step.rows[Report.PAYMENTS]]
        require(own == told, "a discount is not paid with its tax", own, told)
        return self._rows(number, "credit-note", -discount, -tax)

    def _rows(self, number, kind, amount, tax):
        sale, money = self._sales[number], (str(amount), str(tax))
        if not self._facts.house.terms(sale["seller"]["symbol"]).has_invoices:
            return []
        if not (sale["number"] and sale["addressee"]):
            self._facts.count(f"{kind}s not issued")
            return []
        self._facts.count(f"{kind}s issued")
        return [
            (number, kind, sale["buyer"]["account"], sale["addressee"], "", *money),
            (number, f"{kind}-copy", sale["seller"]["account"], "", sale["number"], *money),
        ]
