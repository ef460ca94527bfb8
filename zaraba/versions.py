"""What a client must do differently in each version of FIX."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from zaraba.message import Value

VersionName = Literal["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"]


@dataclass(frozen=True)
class Version:
    begin_string: str
    marks_status: Mapping[int, Value]  # What tells a status report from the others.
    password_in_raw_data: bool = False
    on_logon: Mapping[int, Value] = field(default_factory=dict)
    on_orders: Mapping[int, Value] = field(default_factory=dict)

    def credentials(self, user: str, password: str) -> dict[int, Value]:
        if self.password_in_raw_data:
            return {95: len(password), 96: password}
        return {553: user, 554: password}


VERSIONS: Mapping[str, Version] = {
    "FIX.4.2": Version("FIX.4.2", {20: "3"}, password_in_raw_data=True, on_orders={21: "1"}),
    "FIX.4.4": Version("FIX.4.4", {150: "I"}),
    "FIX.5.0SP2": Version("FIXT.1.1", {150: "I"}, on_logon={1137: "9"}),
}


def version_named(name: str) -> Version:
    try:
        return VERSIONS[str(name).upper()]
    except KeyError:
        raise ValueError(f"version {name!r} is not one of {', '.join(VERSIONS)}") from None
