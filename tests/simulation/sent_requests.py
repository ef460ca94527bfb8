"""A client's requests, and what the exchange may and may not say of each."""

from tests.simulation.violation import require

# Each routing field of a request, and the one in which it must come back.
ROUTING = {50: 57, 115: 128, 116: 129}
PARTY_ID = 448
NO_ORDER = "NONE"


class SentRequests:
    def __init__(self):
        self.unanswered = {}  # By ClOrdID.
        self.orders = []  # Every new order that it may send again.
        self._sent = {}
        self._in_doubt = set()  # A reset overtook them: each may have run, or may never.
        self._repeated = set()  # Sent again under a new number, so they may be answered again.
        self._run = set()
        self._order_ids = {}  # By the ClOrdID of each request that has run.
        self._first_ids = {}  # Each order's first ClOrdID, by its OrderID.

    def add(self, fields):
        self.unanswered[fields[11]] = self._sent[fields[11]] = fields

    def expect_again(self, client_id):
        self._repeated.add(client_id)

    def is_repeated(self, client_id):
        return client_id in self._repeated

    def doubt_unanswered(self):
        self._in_doubt.update(self.unanswered)
        self.unanswered = {}

    def take_answer(self, answer, *, has_run):
        """The request that it answers."""
        client_id = answer.get(11) or answer[379]
        require(not (has_run and client_id in self._run), "a request was run twice", answer)
        is_awaited = self.unanswered.pop(client_id, None) or client_id in self._in_doubt
        is_awaited = is_awaited or client_id in self._repeated
        require(is_awaited, "a request was answered twice, or never made", answer)
        self._in_doubt.discard(client_id)
        request = self._sent[client_id]
        is_routed = all(answer.get(back) == request.get(tag) for tag, back in ROUTING.items())
        require(is_routed, "an answer is not routed to its sender", request, answer)
        if has_run:
            self._run.add(client_id)
        if has_run and answer[35] == "8":
            is_right = self.order_of(client_id) in (None, answer[37])
            require(is_right, "a request changed another order", request, answer)
            self._order_ids[client_id] = answer[37]
            self._first_ids.setdefault(answer[37], client_id)
        return request

    def take_status(self, status):
        client_id = self._first_ids.get(status[37])
        require(client_id in self._repeated, "a status was never asked for", status)
        self.unanswered.pop(client_id, None)

    def order_of(self, client_id):
        """The OrderID that it leads to, through any requests that it was chained on."""
        while self._order_ids.get(client_id) is None and 41 in self._sent.get(client_id, ()):
            client_id = self._sent[client_id][41]
        return self._order_ids.get(client_id)

    def check_refusal(self, answer, working):
        """The exchange need not know an id that a reset kept from reaching it."""
        client_id = answer.get(11) or answer[379]
        request, order = self._sent[client_id], working.get(self.order_of(client_id))
        if order is None or answer[35] not in "89" or request.get(41) in self._in_doubt:
            return
        is_known = (answer[37], answer[39]) == (order[37], order[39]) and answer.get(102) != "1"
        require(is_known, "an answer calls a working order unknown", request, answer, order)


def routing_of(report):
    """The fields that a request about this order must have."""
    return {tag: report[back] for tag, back in ROUTING.items() if back in report}
