"""A firm's id for a filing as the clearing house keeps it: `t1`, or `t1 (for CLIENT1)` via a hub.

The clearing house gives each firm one set of ids, so OnBehalfOfCompID (115) is made part of them.
"""

import re
from urllib.parse import quote, unquote

from matching.model.clearing.records import Case

_SCOPED = re.compile(r"(.*) \(for ([^ ()]*)\)", re.DOTALL)


def scoped_reference(own_id: str, client: str) -> str:
    """`client` is as on the wire, or empty."""
    if client or _SCOPED.fullmatch(own_id):
        return f"{own_id} (for {quote(client, encoding='latin-1')})"
    return own_id


def split_reference(reference: str) -> tuple[str, str]:
    """What `scoped_reference` was given."""
    found = _SCOPED.fullmatch(reference)
    return (found[1], unquote(found[2], encoding="latin-1")) if found else (reference, "")


def client_of(case: Case, firm: str) -> str:
    """The hub's client that filed or answered it for the firm, if one did."""
    return split_reference(case.references.get(firm, ""))[1]
