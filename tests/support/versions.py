"""The tests' own knowledge of how FIX versions differ. It shares nothing with the exchange's.

Tests are written in 4.4. What 4.2 merely writes otherwise is checked, and read back as 4.4. What
a version cannot say is instead taken out of the expectation, or replaced by its nearest code.
"""

from collections import Counter

from zaraba import Message

FIX42, FIX44, FIX50 = VERSIONS = ("FIX.4.2", "FIX.4.4", "FIX.5.0SP2")
BEGIN_STRINGS = {FIX42: "FIX.4.2", FIX44: "FIX.4.4", FIX50: "FIXT.1.1"}

NEAREST = {
    FIX42: {
        103: dict.fromkeys(("11", "13", "15", "99"), "0"),
        102: {"6": "2", "99": "2"},
        378: dict.fromkeys(("6", "7", "8", "9", "10", "99"), "4"),
        380: {"6": "0"},
        326: {"21": "18"},
        373: dict.fromkeys(("12", "13", "14", "15", "16", "17", "99")),
    }
}
ABSENT = {
    FIX42: {527, 880, 851, 790, 584, 911, 912, 567, 625, 969, 1148, 1149, 1369, 779, 1023},
    FIX44: {880, 969, 1148, 1149, 1369, 779, 1023},
    FIX50: set(),
}
ABSENT_FROM_CLEARING_44 = {"AE": {1003}, "AR": {1003}, "AP": {912}}


def comp_id_in(version, name):
    """For an exchange that has each session once for each version."""
    return name + {FIX42: "-42", FIX44: "", FIX50: "-50"}[version]


def required_in(version, kind):
    """What a request needs beyond 4.4's."""
    return {21: "1"} if version == FIX42 and kind in ("D", "G") else {}


def expected_in(version, wanted):
    """`wanted` is pairs, where None means absent."""
    nearest, absent = NEAREST.get(version, {}), ABSENT[version]
    if version == FIX44:
        absent = ABSENT_FROM_CLEARING_44.get(dict(wanted).get(35), absent)
    wanted = [
        (tag, None if tag in absent else nearest.get(tag, {}).get(value, value))
        for tag, value in wanted
    ]
    if version == FIX42 and dict(wanted).get(35) == "f":
        return [(tag, None if tag == 58 else value) for tag, value in wanted]
    if version == FIX42 and dict(wanted).get(150) == "H":
        return [(tag, "0" if tag in (32, 31) else value) for tag, value in wanted]
    return wanted


def meaning_of(message):
    """The message as 4.4 would say it. Its `raw` is still what came."""
    if message[8] != FIX42 or message.type != "8":
        return message
    kind, status, transaction = message[150], message[39], message[20]
    assert transaction == "0" or transaction == "3" or kind in "12", f"not of a fill: {message}"
    if transaction == "3" or (transaction == "0" and kind in "12"):
        assert kind == status, f"150 is not as 39: {message}"
    if (transaction, kind) == ("0", "5"):
        assert status != "0", f"a replaced order is not new: {message}"
        assert (status == "5") == (message[14] == "0"), f"39=5 is for no fills: {message}"
        status = "0" if status == "5" else status
    kind = {"1": "H", "2": "G", "3": "I"}.get(transaction, "F" if kind in "12" else kind)
    if kind not in "FGI":
        assert message.matches({32: "0", 31: "0"}), f"32 and 31 are not 0: {message}"
    dropped = (20,) if kind in "FGH" else (20, 32, 31)
    fields = [
        (tag, {150: kind, 39: status}.get(tag, value))
        for tag, value in message
        if tag not in dropped
    ]
    return Message(fields, message.raw)


class MatchIds:
    """4.2 has no match id, so where it trades, every fill is given one made from its terms.

    Its busts are given the lots and the price of the report that they refer to.
    """

    def __init__(self):
        self._by_exec_id = {}
        self._figures = {}
        self._seen = Counter()

    def added_to(self, message):
        if message.type != "8" or message[150] not in "FGH":
            return message
        exec_id = message[17]
        if 19 in message:
            self._by_exec_id[exec_id] = self._by_exec_id[message[19]]
        elif exec_id not in self._by_exec_id:
            terms = "/".join(message[tag] for tag in (55, 32, 31, 75))
            self._seen[terms, message[54]] += 1
            self._by_exec_id[exec_id] = f"{terms}/{self._seen[terms, message[54]]}"
        assert (527 in message) == (message[8] != FIX42), f"527 is amiss: {message}"
        is_bare = message[8] == FIX42 and message[150] == "H"
        figures = self._figures[message[19]] if is_bare else {32: message[32], 31: message[31]}
        self._figures[exec_id] = figures
        *fields, trailer = [(tag, figures.get(tag, value)) for tag, value in message if tag != 527]
        return Message([*fields, (527, self._by_exec_id[exec_id]), trailer], message.raw)
