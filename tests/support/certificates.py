"""Certificates, made afresh for each test run."""

import ssl

import trustme

TLS = 'tls = { cert = "cert.pem", key = "key.pem", client_ca = "ca.pem" }'


def write_certificates(folder):
    """Writes the files that `TLS` names, and returns the authority."""
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    return authority


def client_context(trusts, issuer=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusts.configure_trust(context)
    if issuer is not None:
        issuer.issue_cert("client.test").configure_cert(context)
    return context
