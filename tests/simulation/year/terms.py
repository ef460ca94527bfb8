"""What the exchanges' rules say of the products that a year trades, written out a second time."""

from dataclasses import dataclass

# Minutes after midnight: pre-open, open, end of continuous trading, close.
OSE_HOURS = ((480, 525, 940, 945), (1005, 1020, 1795, 1800))
RUBBER_HOURS = ((480, 540, 940, 945), (1005, 1020, 1135, 1140))
ODEX_METAL_HOURS = ((525, 525, 945, 945), (1020, 1020, 1800, 1800))
ODEX_HOURS = ((525, 525, 945, 945),)
DOJIMA_HOURS = ((540, 540, 900, 900),)

RICE_LADDER = ("2", "2.5", "3")
RICE_FRONT_PERCENT = "4"
# Rank 1 in its own month, then ranks 1 to 4, the last of which serves the rest.
GENERAL = (200, 350, 500, 1000, 2000)
COMMERCIAL = OWN_ACCOUNT = (400, 700, 1000, 2000, 3000)


@dataclass(frozen=True)
class Terms:
    price: str  # At the start of the year.
    tick: str
    hours: tuple  # The day session, then any night session.
    percents: tuple = ()  # The limit and its expansions; with `yen`, the ceiling.
    yen: int | None = None
    # The day of its last month from which the front month's width doubles, or has no limit.
    front_from: int | None = None
    front_is_free: bool = False
    is_rice_index: bool = False
    bands: tuple = ()  # Opening, continuous and closing.
    metal: str | None = None  # The product whose static breaker halts this one.
    has_non_cancel: bool = False


def _metal(price, tick, percents, bands, metal):
    return Terms(price, tick, OSE_HOURS, percents, bands=bands, metal=metal, has_non_cancel=True)


@dataclass(frozen=True)
class Year:
    start: str
    products: dict  # The first is traded most.
    kinds: tuple  # What a year must reach, besides `EVERY_YEAR`.
    account_limits: dict  # Lots by product, for the account CAPPED.


EVERY_YEAR = (
    "trades in continuous trading",
    "trades at a limit",
    "months listed",
    "months expired",
    "trades in months listed during the year",
    "daily runs audited",
    "positions ended by delivery",
    "base prices moved",
    "closing orders filled",
    "day orders expired",
    "orders cancelled: operator",
    "orders cancelled: outside_limits",
    "refused: market_closed",
    "refused: price_limit",
    "refused: nothing_to_close",
    "refused: position_limit of an account",
    "orders under an operator's halt",
    "actions: Halt",
    "actions: Resume",
    "actions: SetBasePrice",
    "actions: SetLimitWidth",
    "actions: CancelOrders",
    "actions: ChangeSchedule",
    "actions: OverrideSettlement",
    "settlement prices checked",
    "self-trades",
    "orders cancelled: restricted",
    "refused: restricted",
    "kills",
    "power cuts",
    "snapshots",
)

YEARS = {
    "ose": Year(
        "2026-09-01T09:30:00+09:00",
        {
            "GOLD": _metal("20000", "1", (5, 10, 15), (120, 40, 80), "GOLD"),
            "GOLDM": _metal("20000", "0.5", (5, 10, 15), (120, 40, 80), "GOLD"),
            "GOLDR": _metal("20000", "1", (5, 10, 15), (120, 40, 80), "GOLD"),
            "SILVER": _metal("100", "0.1", (10, 20, 30), (3, 1, 2), "SILVER"),
            "RSS3": Terms("345.6", "0.1", RUBBER_HOURS, (10,), bands=(15, 5, 10)),
        },
        (
            "orders taken in PRE_OPEN",
            "orders taken in PRE_CLOSE",
            "orders taken in HALTED",
            "trades in opening auctions",
            "trades in closing auctions",
            "trades in reopening auctions",
            "trades at night",
            "refused: non_cancel_period",
            "dynamic halts",
            "references walked",
            "static halts",
            "GTD orders expired",
            "GTC orders expired",
            "spread trades",
            "leg fills",
            "actions: SetReferencePrice",
            "actions: SetCentralMonth",
        ),
        {"GOLD": 40, "RSS3": 20},
    ),
    "odex": Year(
        "2026-09-01T09:30:00+09:00",
        {
            "RICE": Terms("17250", "10", ODEX_HOURS, is_rice_index=True),
            "AZUKI": Terms("12340", "10", ODEX_HOURS, (15,), 350, front_from=15),
            "CORN": Terms("40000", "10", ODEX_HOURS, (15,), front_from=1),
            "GOLDR": Terms("20000", "0.1", ODEX_METAL_HOURS, (15,)),
        },
        (
            "trades at night",
            "refused: unsupported",
            "refused: position_limit of a holder",
            "days with a holder blocked by a roll",
            "steps up the ladder",
            "trades under a front-month width",
        ),
        {"AZUKI": 20, "CORN": 20, "GOLDR": 20},
    ),
    "dojima-2018": Year(
        "2018-10-01T09:30:00+09:00",
        {
            "RICE_TOKYO": Terms("14000", "10", DOJIMA_HOURS, (15,), front_from=11),
            "RICE_AKITA": Terms("15000", "10", DOJIMA_HOURS, (15,), front_from=11),
            "RICE_OSAKA": Terms(
                "14500", "10", DOJIMA_HOURS, (15,), front_from=1, front_is_free=True
            ),
            "SOY": Terms("50000", "10", DOJIMA_HOURS, (15,), 2000, front_from=15),
        },
        ("refused: unsupported", "trades under a front-month width"),
        {"RICE_TOKYO": 40, "SOY": 20},
    ),
}

# By account: the session that trades it, its holder, and the holder's limits in the rice index.
ACCOUNTS = {
    "HOUSE-A": ("A", "A", OWN_ACCOUNT),
    "CAPPED": ("A", "CAPPED", GENERAL),
    "HOUSE-B": ("B", "B", OWN_ACCOUNT),
    "FARMER-B": ("B", "FARMER", GENERAL),
    "FARMER-C": ("C", "FARMER", GENERAL),
    "MILLER": ("C", "MILLER", COMMERCIAL),
}


def members(year):
    """The tables of a configuration file that has `ACCOUNTS`."""
    tables = [
        f'[[participant]]\nid = "{name}"\n[[session]]\ncomp_id = "{name}"\nparticipant = "{name}"'
        for name in "ABC"
    ]
    for account, (firm, holder, limits) in ACCOUNTS.items():
        tables.append(f'[[account]]\nid = "{account}"\nparticipant = "{firm}"')
        if holder != firm:
            category = "general" if limits is GENERAL else "commercial"
            tables.append(f'kind = "customer"\ncategory = "{category}"')
        if holder not in (firm, account):
            tables.append(f'holder = "{holder}"')
        if account == "CAPPED":
            tables += [f"position_limits.{code} = {n}" for code, n in year.account_limits.items()]
    return "\n".join(tables)
