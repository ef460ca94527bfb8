"""Reaching NATS: the keys, credentials and TLS."""

import base64
import hashlib
import json
import secrets

import nkeys
import pytest

from gateway.config import load_config
from gateway.system.errors import UsageError
from tests.support.certificates import write_certificates
from tests.support.cluster import STREAM, is_ready, site_in
from tests.support.exchange import write_config
from tests.support.nats_admin import add_stream
from zaraba import ExchangeError

NATS = 'nats = ["nats://127.0.0.1:4222"]\nstream = "A"\n'
SECRET = "hunter2-secret"


@pytest.mark.parametrize(
    ("journal", "complaint"),
    [
        ('nats = ["nats://127.0.0.1"]', "journal.stream: is required with journal.nats"),
        ('stream = "A"', "journal.stream: means nothing without journal.nats"),
        ('nats = []\nstream = "A"', "journal.nats"),
        (f'nats = ["http://u:{SECRET}@h"]\nstream = "A"', r"journal.nats\[1\]: must be like"),
        (f'nats = ["nats://u:{SECRET}@h:x"]\nstream = "A"', r"journal.nats\[1\]: must be like"),
        ('nats = ["h"]\nstream = "a.b"', "journal.stream.*letters, digits"),
        (f'{NATS}nats_password = "{SECRET}"', "journal.nats_user: and journal.nats_password"),
        (f'{NATS}nats_credentials = "exchange.toml"', "is not a NATS .creds file"),
        (f'{NATS}nats_tls = {{ ca = "exchange.toml" }}', "nats_tls.ca: .* holds no certificate"),
        (f"{NATS}lease_seconds = 0", "journal.lease_seconds"),
    ],
)
def test_a_wrong_key_is_named_and_no_secret_is_shown(tmp_path, journal, complaint):
    with pytest.raises(UsageError, match=complaint) as error:
        load_config(write_config(tmp_path, journal=journal))
    assert SECRET not in str(error.value)


@pytest.mark.parametrize("typed", ['["a:1", "nats://b"]', '"a:1, nats://b"'])
def test_servers_are_a_list_or_one_text(tmp_path, typed):
    journal = f'nats = {typed}\nstream = "A"\nplaintext = true'
    urls = load_config(write_config(tmp_path, journal=journal)).journal.nats
    assert [url.get_secret_value() for url in urls] == ["nats://a:1", "nats://b"]


def refused(cluster, complaint, **options):
    with pytest.raises(ExchangeError, match=f"(?s)code 2.*{complaint}") as error:
        cluster.start("one", **options)
    assert SECRET not in str(error.value)
    assert "Traceback" not in str(error.value)


def test_a_password_over_mutual_tls(tmp_path):
    write_certificates(tmp_path)
    (tmp_path / "strange").mkdir()
    write_certificates(tmp_path / "strange")
    settings = (
        f'authorization {{ user: "zaraba", password: "{SECRET}" }}\n'
        f'tls {{ cert_file: "{tmp_path}/cert.pem", key_file: "{tmp_path}/key.pem", '
        f'ca_file: "{tmp_path}/ca.pem", verify: true }}\n'
    )
    tls = 'nats_tls = { ca = "../ca.pem", cert = "../cert.pem", key = "../key.pem" }\n'
    login = f'nats_user = "zaraba"\nnats_password = "{SECRET}"'
    with site_in(tmp_path, 1, settings) as cluster:
        refused(
            cluster, "TLS to NATS failed", journal=tls.replace("../ca", "../strange/ca") + login
        )
        refused(cluster, "refused these credentials", journal=tls + login.replace(SECRET, "wrong"))
        assert is_ready(cluster.start("one", journal=tls + login))


def test_a_token(tmp_path):
    with site_in(tmp_path, 1, f'authorization {{ token: "{SECRET}" }}\n') as cluster:
        assert is_ready(cluster.start("one", journal=f'nats_token = "{SECRET}"'))


def key_pair(kind):
    return nkeys.from_seed(bytearray(nkeys.encode_seed(secrets.token_bytes(32), kind)))


def jwt(issuer, subject, claims):
    def part(content):
        return base64.urlsafe_b64encode(content).rstrip(b"=")

    body = {"iat": 1, "iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    body["nats"] = {"version": 2, **claims}
    body["jti"] = hashlib.sha256(json.dumps(body).encode()).hexdigest()
    parts = ({"typ": "JWT", "alg": "ed25519-nkey"}, body)
    signed = b".".join(part(json.dumps(each).encode()) for each in parts)
    return (signed + b"." + part(issuer.sign(signed))).decode()


def test_a_creds_file(tmp_path):
    operator, user = key_pair(nkeys.PREFIX_BYTE_OPERATOR), key_pair(nkeys.PREFIX_BYTE_USER)
    system, account = key_pair(nkeys.PREFIX_BYTE_ACCOUNT), key_pair(nkeys.PREFIX_BYTE_ACCOUNT)
    no_limit = dict.fromkeys(("subs", "data", "payload"), -1)
    room = no_limit | dict.fromkeys(("conn", "disk_storage", "streams", "consumer"), -1)
    accounts = {
        system.public_key.decode(): jwt(operator, system, {"type": "account"}),
        account.public_key.decode(): jwt(operator, account, {"type": "account", "limits": room}),
    }
    settings = (
        f'operator: "{jwt(operator, operator, {"type": "operator"})}"\n'
        f'system_account: "{system.public_key.decode()}"\n'
        f"resolver: MEMORY\nresolver_preload: {json.dumps(accounts, indent=1)}\n"
    )
    (tmp_path / "user.creds").write_text(
        f"-----BEGIN NATS USER JWT-----\n{jwt(account, user, {'type': 'user', **no_limit})}\n"
        "------END NATS USER JWT------\n\n"
        f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n------END USER NKEY SEED------\n"
    )
    with site_in(tmp_path, 1, settings) as cluster:
        assert is_ready(cluster.start("one", journal='nats_credentials = "../user.creds"'))


def test_a_server_or_a_stream_that_could_lose_orders_is_refused(tmp_path):
    with site_in(tmp_path, 1) as cluster:
        lone = cluster.configure("one")
        lone.config.write_text(lone.config.read_text().replace("replicas = 1", ""))
        with pytest.raises(ExchangeError, match=r"(?s)code 2.*in no cluster"):
            lone.start()
        subjects = [f"zaraba.{STREAM}.journal"]
        add_stream(cluster.nats, name=STREAM, subjects=subjects, max_age=3600, allow_direct=True)
        refused(cluster, "discards messages by itself")
