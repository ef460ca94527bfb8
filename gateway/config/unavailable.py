"""Keys that the file format reserves and this version cannot honour.

Ignoring one would leave an operator trusting a safeguard that is not there, so each is refused.
"""

from collections.abc import Iterator

from gateway.config.tables import ConfigFile


def unavailable_keys(file: ConfigFile) -> Iterator[str]:
    for key in ("nats", "stream"):
        if getattr(file.journal, key) is not None:
            yield f"journal.{key}: not available in this version; remove it"
