"""The `tls` table of a port, and the server's TLS settings that its files make."""

import os
import ssl
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, SecretStr

from gateway.config.paths import RelativePath
from gateway.config.secret import Secret
from gateway.parsing.fields import TomlTable, key_fault


def _can_be_read(path: Path) -> Path:
    # The value is not repeated: it may be a private key, pasted where its path belongs.
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113
        raise ValueError(
            "is not a file that can be read; give the path of a PEM file, relative to this one"
        )
    return path


PemFile = Annotated[RelativePath, AfterValidator(_can_be_read)]


class TlsConfig(TomlTable):
    cert: PemFile
    key: PemFile
    key_password: Secret | None = None
    client_ca: PemFile | None = None

    def check(self) -> None:
        self.context()

    def context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.options |= ssl.OP_NO_RENEGOTIATION
        load_key(context, self.cert, self.key, self.key_password)
        if self.client_ca is not None:
            trust(context, self.client_ca, "client_ca")
            context.verify_mode = ssl.CERT_REQUIRED
        return context


def load_key(context: ssl.SSLContext, cert: Path, key: Path, secret: SecretStr | None) -> None:
    trust(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), cert, "cert")
    is_encrypted = False

    def password() -> str:  # Without this, OpenSSL would ask at the terminal.
        nonlocal is_encrypted
        is_encrypted = True
        return secret.get_secret_value() if secret else ""

    try:
        context.load_cert_chain(cert, key, password)
    except (OSError, ValueError) as error:
        reason = getattr(error, "reason", None) or ""
        if reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            at_fault, advice = "key", f"{key} is not the key of {cert}; give a pair"
        elif reason.endswith(("TOO_SMALL", "TOO_WEAK")):
            at_fault, advice = "cert", f"{cert} is too weak ({reason}); have a new one issued"
        elif is_encrypted:
            at_fault, advice = "key_password", f"{key} is encrypted; give its right password"
        else:
            at_fault, advice = "key", f"{key} holds no private key; give one in PEM form"
        raise key_fault(at_fault, advice) from None


def trust(context: ssl.SSLContext, path: Path, key: str) -> None:
    try:
        context.load_verify_locations(path)
    except OSError:
        raise key_fault(key, f"{path} holds no certificate; give one in PEM form") from None
