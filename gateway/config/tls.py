"""The `tls` table of a port, and the server's TLS settings that its files make."""

import os
import ssl
from pathlib import Path
from typing import Self

from pydantic import field_validator, model_validator

from gateway.config.fields import Table, key_fault
from gateway.config.paths import RelativePath
from gateway.config.secret import Secret


class TlsConfig(Table):
    cert: RelativePath
    key: RelativePath
    key_password: Secret | None = None
    client_ca: RelativePath | None = None

    @field_validator("cert", "key", "client_ca")
    @classmethod
    def _can_be_read(cls, path: Path | None) -> Path | None:
        # The value is not repeated: it may be a private key, pasted where its path belongs.
        if path is not None and not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113
            raise ValueError(
                "is not a file that can be read; give the path of a PEM file, relative to this one"
            )
        return path

    @model_validator(mode="after")
    def _can_serve(self) -> Self:
        self.context()
        return self

    def context(self) -> ssl.SSLContext:
        _trust(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), self.cert, "cert")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.options |= ssl.OP_NO_RENEGOTIATION
        self._load_key(context)
        if self.client_ca is not None:
            _trust(context, self.client_ca, "client_ca")
            context.verify_mode = ssl.CERT_REQUIRED
        return context

    def _load_key(self, context: ssl.SSLContext) -> None:
        is_encrypted = False

        def password() -> str:  # Without this, OpenSSL would ask at the terminal.
            nonlocal is_encrypted
            is_encrypted = True
            return self.key_password.get_secret_value() if self.key_password else ""

        try:
            context.load_cert_chain(self.cert, self.key, password)
        except (OSError, ValueError) as error:
            reason = getattr(error, "reason", None) or ""
            if reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                key, advice = "key", f"{self.key} is not the key of {self.cert}; give a pair"
            elif reason.endswith(("TOO_SMALL", "TOO_WEAK")):
                key, advice = "cert", f"{self.cert} is too weak ({reason}); have a new one issued"
            elif is_encrypted:
                key, advice = "key_password", f"{self.key} is encrypted; give its right password"
            else:
                key, advice = "key", f"{self.key} holds no private key; give one in PEM form"
            raise key_fault(key, advice) from None


def _trust(context: ssl.SSLContext, path: Path, key: str) -> None:
    try:
        context.load_verify_locations(path)
    except OSError:
        raise key_fault(key, f"{path} holds no certificate; give one in PEM form") from None
