"""A real exchange in a child process, with the members that most tests assume."""

from tests.support.forked_exchange import ForkedExchange
from tests.support.versions import FIX44, VERSIONS, comp_id_in
from zaraba import Client

GOLD = "GOLD-202610"
PASSWORD = "open-sesame"
TOKEN = "admin-token"
START = "2026-09-01T09:30:00+09:00"

# Sessions A, B and C belong to three firms. A has a second account, ACC1.
MEMBERS = f"""
[[participant]]
id = "FIRM-A"

[[account]]
id = "HOUSE-A"
participant = "FIRM-A"

[[account]]
id = "ACC1"
participant = "FIRM-A"
kind = "customer"

[[session]]
comp_id = "A"
participant = "FIRM-A"
account = "HOUSE-A"
password = "{PASSWORD}"

[[session]]
comp_id = "B"
password = "{PASSWORD}"

[[session]]
comp_id = "C"
password = "{PASSWORD}"
"""

# The FIX harness has each of these in every version, as `comp_id_in` names them.
_OF_A = 'participant = "FIRM-A"\naccount = "HOUSE-A"'
SESSIONS = {
    "A": _OF_A,
    "A2": _OF_A,
    "B": 'participant = "B"\naccount = "B"',
    "C": 'participant = "C"\naccount = "C"',
    "D": 'participant = "FIRM-A"\nrole = "drop-copy"',
    "M": 'participant = "M"\nrole = "market-data"',
    "COD": f"{_OF_A}\ncancel_on_disconnect = true",
    "SLOW": f"{_OF_A}\nmax_orders_per_second = 10",
}
EVERY_VERSION = (
    MEMBERS.partition("[[session]]")[0]
    + '[[account]]\nid = "ACC2"\nparticipant = "FIRM-A"\nkind = "customer"\n'
    + '[[account]]\nid = "STP"\nparticipant = "FIRM-A"\nself_trade_prevention = true\n'
    + "".join(
        f'[[participant]]\nid = "{firm}"\n[[account]]\nid = "{firm}"\nparticipant = "{firm}"\n'
        for firm in "BCM"
    )
    + "".join(
        f'[[session]]\ncomp_id = "{comp_id_in(version, name)}"\nversion = "{version}"\n'
        f'password = "{PASSWORD}"\n{terms}\n'
        for name, terms in SESSIONS.items()
        for version in VERSIONS
    )
)


def write_config(
    folder,
    *,
    rulebook="ose",
    clock=f"start = {START}\nspeed = 0",
    base_prices='GOLD = "20000"',
    members=MEMBERS,
    journal="",
    more="",
    version=FIX44,
):
    """Each argument is the text of its table; a `clock` of None means the wall clock."""
    if version != FIX44:
        members = members.replace("[[session]]\n", f'[[session]]\nversion = "{version}"\n')
    path = folder / "exchange.toml"
    path.write_text(
        f'[exchange]\nrulebook = "{rulebook}"\n'
        f"[journal]\n{journal}\n"
        '[fix]\nlisten = "127.0.0.1:0"\nbusy_poll_us = 0\n'  # Other tests need the core.
        f'[admin]\nlisten = "127.0.0.1:0"\ntoken = "{TOKEN}"\n'
        + ("" if clock is None else f"[clock]\n{clock}\n")
        + f"[base_prices]\n{base_prices}\n{members}\n{more}\n"
    )
    return path


def exchange_in(folder, **tables):
    """Use it in a `with` statement."""
    return ForkedExchange(write_config(folder, **tables))


def client_of(exchange, comp_id, **options):
    return Client(exchange.fix_address, comp_id, **{"password": PASSWORD, **options})
