"""An account that a session may not use gets the answers of one that does not exist."""

import pytest

from tests.support.exchange import GOLD, PASSWORD
from tests.support.in_process import rig_in
from tests.support.raw_client import order, pairs, utc

ACCOUNTS = {
    "OWN": ("BROKER", "customer"),
    "NEIGHBOUR": ("BROKER", "customer"),
    "POOL": ("BROKER", "customer-omnibus"),
    "HOUSE": ("BROKER", "house"),
    "FOREIGN": ("RIVAL", "customer-omnibus"),
}
MEMBERS = (
    '[[participant]]\nid = "BROKER"\n[[participant]]\nid = "RIVAL"\n'
    + "".join(
        f'[[account]]\nid = "{name}"\nparticipant = "{firm}"\nkind = "{kind}"\n'
        for name, (firm, kind) in ACCOUNTS.items()
    )
    + "".join(
        f'[[session]]\ncomp_id = "{role}"\nrole = "{role}"\nparticipant = "BROKER"\n'
        f'account = "OWN"\npassword = "{PASSWORD}"\n'
        for role in ("dma", "trading")
    )
)
HIDDEN = {"dma": ["NEIGHBOUR", "POOL", "HOUSE", "FOREIGN"], "trading": ["FOREIGN"]}
NOW = f"60={utc()}|"
REQUESTS = {
    "order": ("D", order("ID", price=19990)),
    "order off the tick": ("D", order("ID", price="19990.5")),
    "order past the limit": ("D", order("ID", price=90000)),
    "order too large": ("D", order("ID", lots=10**9)),
    "closing order": ("D", order("ID", price=19990) + "77=C|"),
    "replace": ("G", order("ID", price="19980.5") + "41=resting|"),
    "cancel": ("F", f"11=ID|41=none|55={GOLD}|54=1|{NOW}"),
    "status": ("H", f"11=resting|55={GOLD}|54=1|"),
    "mass cancel": ("q", f"11=ID|530=7|54=2|{NOW}"),
    "mass status": ("AF", "584=ID|585=7|"),
    "positions": ("AN", f"710=ID|724=0|581=1|715=20260901|{NOW}"),
    "trades": ("AD", "568=ID|569=0|"),
    "collateral": ("BB", "909=ID|"),
}
NAMINGS = (
    "1=NAME|",
    "1=NAME|453=1|448=BROKER|447=D|452=1|",
    "453=1|448=NAME|447=D|452=24|",
    "1=OWN|453=1|448=NAME|447=D|452=38|",
    "1=OWN|453=1|448=NAME|447=D|452=83|",
    "1=OWN|440=NAME|",
    "1=NAME|453=2|448=ALICE|447=D|452=3|448=BOB|447=D|452=3|",
)
COUNTERS = (9, 10, 17, 34, 37, 45, 52, 721, 908, 1369)


@pytest.fixture(scope="module")
def clients(tmp_path_factory):
    with rig_in(tmp_path_factory.mktemp("hidden"), members=MEMBERS) as rig:
        clients = {comp_id: rig.dial(comp_id) for comp_id in HIDDEN}
        for client in clients.values():
            client.log_on()
            client.send("D", order("resting", price=19990))
            client.expect("150=0")
        yield clients


def answer(client, kind, body, account):
    """With the account's name and the request's id taken out."""
    request_id = f"r{client.next_out}"
    client.send(kind, body.replace("=ID|", f"={request_id}|").replace("NAME", account))
    client.line._rig.settle()
    return [
        {
            tag: value.replace(account, "NAME").replace(request_id, "ID")
            for tag, value in pairs(frame)
            if tag not in COUNTERS
        }
        for frame in client.take()
    ]


@pytest.mark.parametrize("comp_id", HIDDEN)
@pytest.mark.parametrize("request_name", REQUESTS)
def test_anothers_account_reads_as_unknown(clients, comp_id, request_name):
    client, (kind, body) = clients[comp_id], REQUESTS[request_name]
    kinds = set()
    for naming in NAMINGS:
        unknown = answer(client, kind, body + naming, "NOTHING")
        for account in HIDDEN[comp_id]:
            assert answer(client, kind, body + naming, account) == unknown, (naming, account)
        kinds.add(unknown[0][35])
    assert kinds != {"3"}, "the request is malformed"
