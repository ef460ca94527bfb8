"""The acceptor's QuickFIX settings, less any that would let output escape the journal."""

import configparser
from pathlib import Path

from gateway.system.errors import UsageError
from gateway.system.shipped import shipped

FIXED = {"ConnectionType": "acceptor", "PersistMessages": "N", "NonStopSession": "Y"}
SWITCHES = ("CheckLatency", "SendRedundantResendRequests", "ValidateFieldsOutOfOrder")
NUMBERS = {"MaxLatency": 86_400, "LogoutTimeout": 60}  # With their most.


def read_acceptor_settings(path: Path | None = None) -> dict[str, str]:
    path = path or shipped("fix/acceptor.cfg")
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(path.read_bytes().decode("utf-8-sig", errors="replace"), path.name)
    except (OSError, configparser.Error) as error:
        raise UsageError(f"{path}: {error}") from None
    if parser.sections():
        raise UsageError(
            f"{path}: [{parser.sections()[0]}] cannot be used; keep only [DEFAULT], and list "
            "sessions in the exchange's configuration"
        )
    known = {key.lower(): key for key in (*FIXED, *SWITCHES, *NUMBERS)}
    settings = dict(FIXED)
    for written, value in parser.defaults().items():
        key = known.get(written)
        if key is None:
            raise UsageError(
                f"{path}: {written} cannot be set, because the exchange owns the sockets, the "
                f"store and the resets; remove it (these can: {', '.join([*SWITCHES, *NUMBERS])})"
            )
        settings[key] = _check(path, key, value)
    return settings


def _check(path: Path, key: str, value: str) -> str:
    if key in FIXED:
        if value.upper() == FIXED[key].upper():
            return FIXED[key]
        wanted = f"{FIXED[key]}, or messages could go out that the journal does not hold"
    elif key in SWITCHES:
        if value.upper() in ("Y", "N"):
            return value.upper()
        wanted = "Y or N"
    else:
        if value.isascii() and value.isdigit() and len(value) < 10 and int(value) <= NUMBERS[key]:
            return value
        wanted = f"a whole number up to {NUMBERS[key]}"
    raise UsageError(f"{path}: {key} is {value!r}; it must be {wanted}")
