"""What a configuration must have before it listens, or reaches NATS, off loopback."""

from collections.abc import Iterator
from urllib.parse import urlsplit

from gateway.config.address import Address
from gateway.config.password_hash import is_short_password
from gateway.config.secret import MIN_PASSWORD_LENGTH, MIN_TOKEN_LENGTH
from gateway.config.tables import (
    ANY_CERTIFICATE,
    AdminConfig,
    ConfigFile,
    FixConfig,
    JournalConfig,
    SessionConfig,
)
from gateway.parsing.toml_file import key_path


def token_fault(token: str, admin: AdminConfig) -> str | None:
    """Why this token is too weak for that port, in words that follow its key."""
    if admin.listen.is_loopback or len(token) >= MIN_TOKEN_LENGTH:
        return None
    return _too_short(MIN_TOKEN_LENGTH, "admin", admin.listen)


def exposure_faults(file: ConfigFile) -> Iterator[str]:
    """Those of all but the sessions."""
    ports: dict[str, FixConfig | AdminConfig] = {"fix": file.fix, "admin": file.admin}
    for name, port in ports.items():
        if port.tls is not None and port.plaintext:
            yield f"{name}.plaintext: contradicts {name}.tls; remove one of them"
        elif port.tls is None and not port.plaintext and not port.listen.is_loopback:
            yield (
                f"{name}.tls: is required {_while_exposed(name, port.listen)}; add it, or set "
                f"{name}.plaintext = true if the network is private or a proxy has the TLS"
            )
    yield from _nats_faults(file.journal)
    tokens = {"admin.token": file.admin.token} | {
        key_path(heading, index, "token"): table.token
        for heading in ("operator", "participant")
        for index, table in enumerate(getattr(file, heading))
        if table.token is not None
    }
    for where, token in tokens.items():
        if fault := token_fault(token.get_secret_value(), file.admin):
            yield f"{where}: {fault}"


def session_faults(session: SessionConfig, fix: FixConfig) -> Iterator[tuple[str, str]]:
    """Each with the session's key that is at fault."""
    if session.certificate_name is not None and not fix.asks_for_certificates:
        yield "certificate_name", "means nothing without fix.tls.client_ca; add that, or remove it"
    if fix.listen.is_loopback:
        return
    if session.password is not None:
        if is_short_password(session.password.get_secret_value()):
            yield "password", _too_short(MIN_PASSWORD_LENGTH, "fix", fix.listen)
    elif session.certificate_name in (None, ANY_CERTIFICATE):
        advice = f"give {session.comp_id} a password"
        advice += ", or its own certificate_name" if fix.asks_for_certificates else ""
        yield "password", f"is required {_while_exposed('fix', fix.listen)}; {advice}"


def needs_tls(url: str, journal: JournalConfig) -> bool:
    """Of a NATS server that the file lists, or that another has advertised."""
    return _has_tls(journal) or not (journal.plaintext or _is_loopback(url))


def _has_tls(journal: JournalConfig) -> bool:
    """To ask it of one server is to ask it of all."""
    schemes = [urlsplit(url.get_secret_value()).scheme for url in journal.nats or ()]
    return journal.nats_tls is not None or "tls" in schemes


def _is_loopback(url: str) -> bool:
    return Address(urlsplit(url).hostname or "", 0).is_loopback


def _nats_faults(journal: JournalConfig) -> Iterator[str]:
    urls, has_tls = [url.get_secret_value() for url in journal.nats or ()], _has_tls(journal)
    exposed = [urlsplit(url).hostname for url in urls if not _is_loopback(url)]
    if has_tls and journal.plaintext:
        yield "journal.plaintext: contradicts the TLS that journal.nats has; remove one of them"
    elif exposed and not has_tls and not journal.plaintext:
        yield (
            f"journal.nats: {exposed[0]} is not on loopback, and would be sent the journal in "
            "plain text; use tls://, or set journal.plaintext = true if the network is private"
        )


def _too_short(least: int, name: str, listen: Address) -> str:
    return (
        f"must have at least {least} characters {_while_exposed(name, listen)}; "
        "make one with `openssl rand -hex 16`"
    )


def _while_exposed(name: str, listen: Address) -> str:
    return f"while {name}.listen ({listen}) is not on loopback"
