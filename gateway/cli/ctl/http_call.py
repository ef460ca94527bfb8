"""One call to the admin port. It goes through no proxy and follows no redirect."""

import json
import re
import shutil
import ssl
from argparse import Namespace
from base64 import b64decode
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from gateway.cli.ctl.command_line import HttpRequest
from gateway.cli.ctl.credentials import read_admin_table
from gateway.config.address import LOOPBACK, Address
from gateway.config.tables import AdminConfig
from gateway.system.errors import UsageError

EVERY_INTERFACE = {"0.0.0.0": LOOPBACK, "::": "::1"}


class Unanswered(Exception):
    """The exchange neither did what was asked nor refused it. Exits 1."""


@dataclass(frozen=True)
class HttpAnswer:
    status: int
    media_type: str
    body: IO[bytes]  # All of it has come.


def call(request: HttpRequest, options: Namespace, into: IO[bytes]) -> HttpAnswer:
    admin = read_admin_table(options)
    address, secure = _locate(admin, options)
    pinned = admin.tls.cert if admin.tls and not options.ca else None
    link = HTTPConnection(address.host, address.port, options.timeout)
    if secure:
        context = _context(options, pinned is not None)
        link = HTTPSConnection(address.host, address.port, timeout=options.timeout, context=context)
    with closing(link):
        try:
            link.connect()
        except (OSError, UnicodeError) as error:
            advice = "" if isinstance(error, ssl.SSLError) else "; is `zaraba serve` running?"
            raise Unanswered(f"cannot reach the exchange at {address}: {error}{advice}") from None
        if pinned is not None and not _has_certificate(link, pinned):
            raise Unanswered(
                f"the certificate at {address} is not {pinned}; if it is being replaced, give --ca"
            )
        try:
            return _send(link, request, admin.token.get_secret_value(), into)
        except (OSError, HTTPException) as error:
            advice = "" if request.method == "GET" else "; check whether it acted before repeating"
            if admin.tls and admin.tls.client_ca and not options.cert:
                advice = "; admin.tls.client_ca asks for your certificate: give --cert and --key"
            raise Unanswered(f"no answer from the exchange at {address}: {error}{advice}") from None


def _send(link: HTTPConnection, request: HttpRequest, token: str, into: IO[bytes]) -> HttpAnswer:
    body, media_type = request.body, "text/csv"
    if not isinstance(body, bytes):
        body, media_type = None if body is None else json.dumps(body), "application/json"
    headers = {"Authorization": f"Bearer {token}", "Content-Type": media_type}
    link.request(request.method, request.target, body, headers)
    answer = link.getresponse()
    shutil.copyfileobj(answer, into)
    if answer.length:
        raise HTTPException(f"it stopped {answer.length} bytes short")
    into.seek(0)
    return HttpAnswer(answer.status, answer.headers.get_content_type(), into)


def _locate(admin: AdminConfig, options: Namespace) -> tuple[Address, bool]:
    """The address, and whether it speaks TLS."""
    listen, url, scheme = admin.listen, options.url, "https" if admin.tls else "http"
    if url is None:
        if listen.port == 0:
            raise UsageError(
                f"{options.config}: admin.listen has port 0; "
                "give --url with the address that the exchange logged as `listening`"
            )
        return Address(EVERY_INTERFACE.get(listen.host, listen.host), listen.port), bool(admin.tls)
    try:
        parts = urlsplit(url if "://" in url else f"{scheme}://{url}")
        host, port = parts.hostname or "", parts.port
        if parts.scheme not in (scheme, "https") or not re.fullmatch(r"[\w.:%-]+", host):
            raise ValueError
        if parts.path.strip("/") or parts.username:
            raise ValueError
    except ValueError:
        raise UsageError(f"--url: write it like {scheme}://127.0.0.1:9880") from None
    secure = parts.scheme == "https"
    return Address(host, (443 if secure else 80) if port is None else port), secure


def _context(options: Namespace, is_pinned: bool) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=options.ca)
    except OSError as error:
        raise UsageError(f"--ca {options.ca}: is not a PEM certificate: {error}") from None
    if is_pinned:  # The certificate itself is compared, whatever names and issuer it has.
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    if options.cert:
        try:
            context.load_cert_chain(options.cert, options.key)
        except OSError as error:
            raise UsageError(f"--cert and --key: are not a pair in PEM form: {error}") from None
    return context


def _has_certificate(link: HTTPConnection, path: Path) -> bool:
    """Whether the server's certificate is the first in that file."""
    assert isinstance(link.sock, ssl.SSLSocket)
    text = path.read_text("latin-1").partition(ssl.PEM_HEADER)[2].partition(ssl.PEM_FOOTER)[0]
    return link.sock.getpeercert(binary_form=True) == b64decode(text)
