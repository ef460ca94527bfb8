"""The image's health check: exits 0 if the exchange's loop answers on the admin port.

A standby or an exchange in doubt is healthy, as a restart would mend neither. It reads no
configuration and imports nothing of ours, so that it costs little and needs no secret.
"""

import socket
import ssl
import sys
from http.client import BadStatusLine, HTTPConnection


def is_alive(address: str) -> bool:
    admin = HTTPConnection(address, timeout=4)
    admin.connect()
    try:
        admin.request("GET", "/healthz")
        return admin.getresponse().status == 200
    except (ConnectionError, BadStatusLine):
        # The port has TLS, and may want a client's certificate before it takes a request. But the
        # same loop makes the handshake, and nothing is sent that a stranger should not have.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        with context.wrap_socket(socket.create_connection((admin.host, admin.port), admin.timeout)):
            return True


try:
    sys.exit(not is_alive(sys.argv[1]))
except OSError as error:
    sys.exit(f"no answer from {sys.argv[1]}: {error}")
