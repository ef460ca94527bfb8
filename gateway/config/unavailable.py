"""Keys that the file format reserves and this version cannot honour.

Ignoring one would leave an operator trusting a safeguard that is not there, so each is refused
unless it has its default value.
"""

from collections.abc import Iterator

from gateway.config.tables import ConfigFile
from gateway.config.tomlfile import key_path, shown

DEFAULT_ONLY = {
    "journal": ("nats", "stream"),
    "account": ("self_trade_prevention",),
    "session": (
        "version",
        "cancel_on_disconnect",
        "max_orders_per_second",
    ),
}
ROLES = ("trading", "dma")


def unavailable_keys(file: ConfigFile) -> Iterator[str]:
    for index, session in enumerate(file.session):
        if session.role not in ROLES:
            fix = f"set it to {' or '.join(map(shown, ROLES))}"
            yield f"{key_path('session', index, 'role')}: not available in this version; {fix}"
    for heading, keys in DEFAULT_ONLY.items():
        found = getattr(file, heading)
        repeats = isinstance(found, tuple)
        for index, table in enumerate(found if repeats else [found]):
            for key in keys:
                default = type(table).model_fields[key].default
                if getattr(table, key) != default:
                    where = key_path(heading, index, key) if repeats else key_path(heading, key)
                    fix = "remove it" if default is None else f"set it to {shown(default)}"
                    yield f"{where}: not available in this version; {fix}"
