"""The checks on a connection's first message, made before QuickFIX or a session sees it."""

import re

from gateway.config.networks import is_within
from gateway.config.secret import MIN_PASSWORD_LENGTH
from gateway.config.tables import ANY_CERTIFICATE, FixConfig
from gateway.fix.session.session import FixSession
from gateway.fix.session.session_messages import routing_back
from gateway.fix.transport.connection import Connection
from gateway.fix.transport.tls import TlsTransport
from gateway.fix.wire.message import LOGON, LOGOUT, SECRET_TAGS, Message, plain_text, sending_time


class NotAdmittedError(Exception):
    def __init__(self, cause: str) -> None:
        super().__init__(plain_text(cause))


def require_logon(first: Message) -> None:
    if first.type != LOGON:
        raise NotAdmittedError(f"the first message is not a Logon, but 35={_shown(first.type)}")


def claimed_session(logon: Message, host: str, sessions: dict[str, FixSession]) -> FixSession:
    """The session that this Logon has a right to, if its password is right."""
    fields = logon.fields
    session = sessions.get(fields.get(49, ""))
    if session is None:
        raise NotAdmittedError(f"no session has the SenderCompID {_shown(fields.get(49))}")
    networks = session.config.allow_from
    if networks is not None and not is_within(host, networks):
        raise NotAdmittedError(f"{session.comp_id} may not log on from this address (allow_from)")
    ours, theirs = session.route.ours, session.comp_id
    if fields.get(56) != ours:
        raise NotAdmittedError(f"{theirs} sent TargetCompID {_shown(fields.get(56))}, not {ours}")
    if fields.get(8) != (begin := session.route.begin_string):
        raise NotAdmittedError(f"{theirs} sent BeginString {_shown(fields.get(8))}, not {begin}")
    if fault := session.version.logon_fault(logon):
        raise NotAdmittedError(f"{session.comp_id}: {fault}")
    return session


def check_certificate(connection: Connection, session: FixSession, fix: FixConfig) -> None:
    default = ANY_CERTIFICATE if fix.listen.is_loopback else session.comp_id
    wanted = session.config.certificate_name or default
    if fix.asks_for_certificates and wanted != ANY_CERTIFICATE:
        names = _certificate_names(connection)
        if wanted not in names:
            raise NotAdmittedError(
                f"{session.comp_id} needs a certificate for {wanted} (certificate_name), "
                f"and showed one for {', '.join(names)[:200] or 'nobody'}"
            )


def offered_password(logon: Message, session: FixSession, fix: FixConfig) -> bytes:
    tags = [tag for tag in session.version.password_tags if tag in logon.fields]
    offered = logon.fields[tags[0]].encode("latin-1") if tags else b""
    # Only here can the length be seen of a password that another program has hashed.
    is_short = 0 < len(offered.decode(errors="replace")) < MIN_PASSWORD_LENGTH
    if is_short and session.config.password is not None and not fix.listen.is_loopback:
        raise NotAdmittedError(
            f"wrong password for {session.comp_id}: off loopback it has at least "
            f"{MIN_PASSWORD_LENGTH} characters"
        )
    return offered


def credentials(connection: Connection, logon: Message, sessions: dict[str, FixSession]) -> object:
    """All that these checks go by, of the client's and of its session's."""
    offered = tuple([logon.fields.get(tag) for tag in (8, 49, 56, 1137, *SECRET_TAGS)])
    if (session := sessions.get(logon.fields.get(49, ""))) is None:
        return offered
    config = session.config
    wanted = (config.password, config.allow_from, config.certificate_name, config.version)
    return offered, tuple(_certificate_names(connection)), wanted


def not_checked(logon: Message) -> NotAdmittedError:
    return NotAdmittedError(
        f"a Logon as {_shown(logon.fields.get(49))} was not checked, "
        "as too many from this address have failed"
    )


def refusing_logout(logon: Message, session: FixSession, cause: str) -> str:
    """The frame, if any, that tells a client why its Logon is refused."""
    # A client counts any Logout it gets, and would then skip a real report. Only one that is
    # starting again from 1 can safely be told.
    if logon.fields.get(141) != "Y":
        return ""
    return session.route.frame(
        LOGOUT, 1, sending_time(session.comp_id), f"{routing_back(logon)}58={cause}\x01"
    )


def _certificate_names(connection: Connection) -> list[str]:
    link = connection.transport
    return link.certificate_names() if isinstance(link, TlsTransport) else []


def _shown(value: str | None) -> str:
    """A client with the wrong separator runs its fields together, its password among them."""
    return "(none)" if value is None else re.split("[=|]", value)[0][:64]
