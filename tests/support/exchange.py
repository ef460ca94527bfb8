"""A real exchange in a child process, set up as the certification cases assume."""

from zaraba import Client, ExchangeProcess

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


def write_config(
    folder,
    *,
    rulebook="ose",
    clock=f"start = {START}\nspeed = 0",
    base_prices='GOLD = "20000"',
    members=MEMBERS,
    journal="",
    more="",
):
    """Each argument is the text of its table; a `clock` of None means the wall clock."""
    path = folder / "exchange.toml"
    path.write_text(
        f'[exchange]\nrulebook = "{rulebook}"\n'
        f"[journal]\n{journal}\n"
        '[fix]\nlisten = "127.0.0.1:0"\n'
        f'[admin]\nlisten = "127.0.0.1:0"\ntoken = "{TOKEN}"\n'
        + ("" if clock is None else f"[clock]\n{clock}\n")
        + f"[base_prices]\n{base_prices}\n{members}\n{more}\n"
    )
    return path


def exchange_in(folder, **tables):
    """Use it in a `with` statement."""
    return ExchangeProcess(write_config(folder, **tables))


def client_of(exchange, comp_id, **options):
    return Client(exchange.fix_address, comp_id, **{"password": PASSWORD, **options})
