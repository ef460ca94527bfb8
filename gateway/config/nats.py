"""The keys that say how to reach NATS."""

import os
import re
import ssl
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr

from gateway.config.paths import RelativePath
from gateway.config.secret import Secret
from gateway.config.tls import PemFile, load_key, trust
from gateway.parsing.fields import Text, TomlTable, key_fault, must, narrow

_is_stream = re.compile(r"[A-Za-z0-9_-]{1,32}").fullmatch


def _listed(value: object) -> object:
    """NATS's own tools take a list as one text, with commas."""
    if isinstance(value, str):
        return narrow(value).split(",")
    return [value] if isinstance(value, dict) else value


def _check_url(url: SecretStr) -> SecretStr:
    text = narrow(url.get_secret_value())
    try:
        parts = urlsplit(text if "://" in text else f"nats://{text}")
        is_valid = parts.scheme in ("nats", "tls") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or " " in text:
        raise ValueError('must be like "nats://HOST:4222" or "tls://HOST:4222"')
    return SecretStr(parts.geturl())


def _check_credentials(path: Path) -> Path:
    try:
        is_valid = os.path.isfile(path) and b"USER NKEY SEED" in path.read_bytes()  # noqa: PTH113
    except OSError:
        is_valid = False
    if not is_valid:
        raise ValueError("is not a NATS .creds file that can be read; give the path of one")
    return path


# A URL may hold a password.
NatsUrls = Annotated[
    tuple[Annotated[Secret, AfterValidator(_check_url)], ...],
    Field(min_length=1),
    BeforeValidator(_listed),
]
StreamName = Annotated[Text, must("be 1 to 32 letters, digits, hyphens or underscores", _is_stream)]
CredentialsFile = Annotated[RelativePath, AfterValidator(_check_credentials)]


class NatsTlsConfig(TomlTable):
    ca: PemFile | None = None
    cert: PemFile | None = None
    key: PemFile | None = None
    key_password: Secret | None = None

    def check(self) -> None:
        if (self.cert is None) != (self.key is None):
            raise key_fault("cert", "and key go together; give both, or neither")
        self.context()

    def context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if self.ca is None:
            context.load_default_certs()
        else:
            trust(context, self.ca, "ca")
        if self.cert is not None and self.key is not None:
            load_key(context, self.cert, self.key, self.key_password)
        return context
