"""Every difference between the FIX versions. Services write 4.4, and this table translates it."""

from typing import Final, final

from gateway.fix.wire.message import Message
from gateway.fix.wire.translation import NOW, Group, Rule, Translation, instead


@final
class Version:
    def __init__(
        self,
        name: str,
        *,
        begin_string: str,
        dictionary: str,
        translations: dict[str, Translation],
        transport_dictionary: str = "",
        application_id: str = "",
        password_tags: tuple[int, ...] = (554,),
        implied_entry_types: dict[str, str] | None = None,
        customer_tag: int = 448,
        has_clearing: bool = True,
        absent_tags: dict[str, tuple[int, ...]] | None = None,
        names_order_last: bool = False,
        security_id_sources: str,
        types_with_parties: tuple[str, ...] = (),
        party_sources: str = "",
        party_roles: frozenset[str] = frozenset(),
        party_sub_types: frozenset[str] = frozenset(),
        has_role_qualifier: bool = False,
        session_role: str = "",
    ) -> None:
        self.name: Final = name
        self.begin_string: Final = begin_string
        self.dictionary: Final = dictionary
        self.transport_dictionary: Final = transport_dictionary  # Only FIXT has its own.
        self.application_id: Final = application_id  # ApplVerID (1128, 1137), over FIXT.
        self.password_tags: Final = password_tags  # The first that a Logon has is the one.
        # An MDEntryType that cannot be asked for comes with another that can.
        self.implied_entry_types: Final = implied_entry_types or {}
        self.customer_tag: Final = customer_tag  # An order without it names no customer.
        self.has_clearing: Final = has_clearing
        # Clearing messages nest their groups, which a `Translation` cannot. These two say it all:
        # the tags that a type lacks, and where a trade report's side has OrderID and ClOrdID.
        self.absent_tags: Final = absent_tags or {}
        self.names_order_last: Final = names_order_last
        # What may be echoed: the codes of tags 22, 447, 452 and 803, and whether there is a 2376.
        self.security_id_sources: Final = frozenset(security_id_sources)
        self.types_with_parties: Final = types_with_parties  # Of the answers about orders.
        self.party_sources: Final = frozenset(party_sources)
        self.party_roles: Final = party_roles
        self.party_sub_types: Final = party_sub_types
        self.has_role_qualifier: Final = has_role_qualifier
        self.session_role: Final = session_role  # The PartyRole of a session, on a drop copy.
        self._translations: Final = translations

    def logon_fault(self, logon: Message) -> str:
        """Why it cannot be used. QuickFIX would validate nothing of a version it does not know."""
        wanted = self.application_id
        if wanted and (logon.values(1137) != [wanted] or logon.fields.get(1128, wanted) != wanted):
            return f"a Logon needs DefaultApplVerID (1137) {wanted}, and no other ApplVerID (1128)"
        return ""

    def translate(self, kind: str, body: str) -> str:
        """Empty if nothing in the body can be said in this version."""
        translation = self._translations.get(kind)
        return body if translation is None else translation.translate(body)


def _codes(last: int, unused: tuple[int, ...] = ()) -> frozenset[str]:
    return frozenset([str(code) for code in range(1, last + 1) if code not in unused])


# Those that a client sends.
CLEARING_TYPES: Final = ("AE", "AR", "AD", "J", "AT", "AN", "AL", "BB")
NO_CLEARING: Final = "clearing messages need a FIX 4.4 or 5.0 SP2 session"

_INSTRUMENT: Final = "55 48 22 167 200 231 207 107"
_DEFINITION: Final = f"320 322 323 {_INSTRUMENT} 15 58"
_STATUS: Final = f"324 {_INSTRUMENT} 15 336 325 326 330 331 332 333 31 60"
_SESSION_STATUS: Final = "335 336 325 340 341 342 343 344 345 58"
_ENTRY: Final = "270 271 272 273 336 276 277 286 346 290"

# Ours alone, and never sent: on a bust or a correction, 1 if the fill was partial and 2 if full.
# It must lead the body, so that a report and its Parties can pass without being taken apart.
_KIND_OF_FILL: Final = "9150"
_REPORT: Final = Translation(without_first=_KIND_OF_FILL)

_NO_SPREAD_TYPE: Final = Rule("167=MLEG", "167=")
# 4.2 has no flag for the previous day's price or an indicative one, and no open interest.
_FLAGS_42: Final = (
    Rule("286=4", "286= 58=previous"),
    Rule("286=5", "286= 276=I 58=indicative"),
)

FIX42: Final = Version(
    "FIX.4.2",
    begin_string="FIX.4.2",
    dictionary="FIX42.xml",
    password_tags=(96, 554),
    implied_entry_types={"2": "B"},
    customer_tag=109,
    has_clearing=False,
    security_id_sources="123456789",
    translations={
        "8": Translation(
            (
                Rule("", "20=0"),
                # Only a status may leave these out, and a bust's ExecRefID says what it undoes.
                Rule("32=", "32=0 31=0"),
                Rule("150=F", "150=1"),
                Rule("150=F 39=2", "150=2"),
                Rule("150=5 39=0", "39=5"),
                Rule("150=I", "20=3 150=@39 32= 31="),
                Rule("150=H", "20=1 150=1 32=0 31=0"),
                Rule("150=G", "20=2 150=1"),
                Rule(f"{_KIND_OF_FILL}=2", "150=2"),
                *instead(103, "9 10 11 13 14 15 99", "0"),
                *instead(378, "6 7 8 9 10 99", "4"),
            ),
            without=f"527 880 851 790 584 911 912 {_KIND_OF_FILL}",
        ),
        "9": Translation(instead(102, "4 5 6 99", "2")),
        "j": Translation(instead(380, "6 7 8", "0")),
        "W": Translation(
            without="779",
            group=Group(
                268,
                f"269 {_ENTRY} 58",
                (Rule("270=", "269="), *_FLAGS_42),
                lifted=(Rule("269=B", "387=@271"),),
            ),
        ),
        "X": Translation(
            group=Group(
                268,
                f"279 269 278 55 {_ENTRY} 387 58",
                (Rule("269=B", "279=1 269= 271= 387=@271"), Rule("269=C", "279="), *_FLAGS_42),
                needs_entries=True,
            )
        ),
        "Y": Translation(instead(281, "9 A B C D", "")),
        "d": Translation((Rule("393=", "393=1"), _NO_SPREAD_TYPE), only=f"{_DEFINITION} 393"),
        "f": Translation((*instead(326, "21 22 23", "18"), _NO_SPREAD_TYPE), only=_STATUS),
        "h": Translation(only=_SESSION_STATUS),
    },
)

FIX44: Final = Version(
    "FIX.4.4",
    begin_string="FIX.4.4",
    dictionary="FIX44.xml",
    absent_tags={"AE": (1003,), "AR": (1003,), "AP": (912,)},
    security_id_sources="123456789ABCDEFGHIJ",
    types_with_parties=("8",),
    party_sources="123456789ABCDEFGHI",
    party_roles=_codes(38, (23,)),
    party_sub_types=_codes(26),
    session_role="36",  # Entering trader, as it has no role for a session.
    translations={
        "8": _REPORT,
        "j": Translation(instead(380, "8", "0")),
        "r": Translation(without="1369"),
        "W": Translation(without="779 387", group=Group(268, f"269 {_ENTRY} 58")),
        "X": Translation(group=Group(268, f"279 269 278 55 {_ENTRY} 58")),
        "y": Translation(without="58", group=Group(146, "55 167 200 541 231 207 107 15 561 562")),
        "d": Translation(instead(323, "4", "1"), only=f"{_DEFINITION} 336 454 541 561 562"),
        "f": Translation(only=f"{_STATUS} 541 625 58"),
        "h": Translation(only=f"{_SESSION_STATUS} 625 567"),
    },
)

FIX50SP2: Final = Version(
    "FIX.5.0SP2",
    begin_string="FIXT.1.1",
    dictionary="FIX50SP2.xml",
    transport_dictionary="FIXT11.xml",
    application_id="9",
    names_order_last=True,
    security_id_sources="123456789ABCDEFGHIJKLMNPQRSTUVWXY",
    types_with_parties=("8", "9", "r"),
    party_sources="123456789ABCDEFGHIJKLMNOPQRSTU",
    party_roles=_codes(127, (23, 108)),
    party_sub_types=_codes(87),
    has_role_qualifier=True,
    session_role="55",
    translations={
        "8": _REPORT,
        "W": Translation(
            (Rule("779=", f"779={NOW}"),),
            without="387",
            group=Group(268, f"269 278 {_ENTRY} 58 1023"),
        ),
        "X": Translation(group=Group(268, f"279 269 278 55 {_ENTRY} 58 1023")),
        "y": Translation(
            without="58",
            group=Group(146, "55 167 200 541 231 969 207 107 1148 1149 562 561 15"),
        ),
        "d": Translation(only=f"{_DEFINITION} 541 969"),
        "f": Translation(only=f"{_STATUS} 541 625 58"),
        "h": Translation(only=f"{_SESSION_STATUS} 625 567 55"),
    },
)

VERSIONS: Final = {version.name: version for version in (FIX42, FIX44, FIX50SP2)}
