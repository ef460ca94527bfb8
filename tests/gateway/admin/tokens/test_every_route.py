"""Every route of the OpenAPI document: its parameters, its filters, and a participant's token."""

import re
from itertools import product

import pytest

from gateway.admin.app import api_document
from gateway.admin.http.access import SHOWS
from gateway.admin.http.filters import LISTED_AT
from matching.model.clearing.reports import Report
from tests.gateway.admin.tokens.brokers import (
    DELIVERY_DAY,
    FIRST_DAY,
    LAST_DAY,
    PRIVATE_REASON,
    RICE,
    SOY,
    token_of,
)
from tests.gateway.admin.tokens.conftest import DEPOSITS

ROUTES = [
    (method.upper(), path, operation)
    for path, operations in api_document()["paths"].items()
    for method, operation in operations.items()
]
READS = [(path, operation) for method, path, operation in ROUTES if method == "GET"]
NAMELESS = ("/", "/healthz", "/readyz")
# The day on which a table has most to show.
DAY_OF = {"deliveries": LAST_DAY, "delivery-notices": LAST_DAY, "invoices": DELIVERY_DAY}
# What no answer to that firm may hold. A case shows its other party's id, and a row its clearer's.
FORBIDDEN = {
    "ALPHA": "BRAVO|DELTA-|GAMMA-(first|last|FIX|COPY|DMA|NONE)",
    "BRAVO": "ALPHA|GAMMA|DELTA-",
    "GAMMA": "ALPHA-|BRAVO|DELTA",
}


def names_of(firm):
    """By parameter."""
    order = f"{firm}-last-rests"
    return {
        **dict.fromkeys(("participant", "participants", "holder", "owner"), firm),
        "participant-token": firm,
        **dict.fromkeys(("account", "accounts"), f"{firm}-HOUSE"),
        **dict.fromkeys(("session", "sessions"), f"{firm}-FIX"),
        **dict.fromkeys(("order", "client_id", "q"), order),
        "intermediaries": "AGENT",
    }


def parameters_of(operation):
    return {each["name"]: each for each in operation.get("parameters", ()) if each["in"] == "query"}


def urls_of(path, operation, firm):
    """The path for that firm and each table, with what its query cannot do without."""
    words, names = path.split("/"), names_of(firm)
    values = {"{table}": list(Report), "{symbol}": [RICE], "{participant}": [firm]}
    values["{id}"] = [names.get(words[-2])]
    for filled in product(*(values.get(word, [word]) for word in words)):
        day = next((DAY_OF[word] for word in filled if word in DAY_OF), FIRST_DAY)
        url = re.sub("{.*?}", "1", "/".join(filled).replace("{day}", day))
        yield f"{url}?so_far=true&" if "so_far" in parameters_of(operation) else f"{url}?"


def formats_of(operation):
    kinds = operation["responses"]["200"].get("content", {})
    others = [f"format={kind[5:]}&" for kind in kinds if kind in ("text/csv", "text/toml")]
    return ["", *others]


def test_every_route_refuses_a_parameter_that_it_does_not_know_or_that_is_repeated(market):
    before = market.read(None, "digest")
    for method, path, operation in ROUTES:
        url = next(urls_of(path, operation, "ALPHA")).partition("?")[0]
        known = list(parameters_of(operation))
        answer = market.ask(None, f"{url}?colour=red", method)
        assert answer.status_code == 422, (method, path)
        cause, _, takes = answer.json()["detail"].partition("; this route takes ")
        assert cause == "query.colour: is not known"
        assert set(takes.split(", ")) == set(known or ["no parameters"])
        for name in known[:1]:
            answer = market.ask(None, f"{url}?{name}=1&{name}=1", method)
            assert answer.status_code == 422
            assert answer.json()["detail"].startswith(f"query.{name}: is given twice")
    assert market.read(None, "digest") == before


def test_a_filter_that_names_nothing_known_is_an_error(market):
    for path, operation in READS:
        url = next(urls_of(path, operation, "ALPHA")) + "order=1&" * ("order-history" in path)
        for name in parameters_of(operation).keys() & LISTED_AT.keys():
            answer = market.ask(None, f"{url}{name}=NOBODY")
            detail = answer.json()["detail"] if answer.status_code != 200 else ""
            assert "NOBODY" in detail or "these rows name no" in detail, (path, name)


def test_every_filter_keeps_what_it_names_and_drops_the_rest(market):
    wanted = names_of("BRAVO") | {"symbol": RICE, "product": "RICE"}
    unwanted = dict.fromkeys(wanted, "ALPHA|GAMMA") | {"symbol": "SOY-", "product": '"SOY'}
    tried = set()
    for path, operation in READS:
        for url in urls_of(path, operation, "BRAVO"):
            whole = market.ask(None, url).text
            for name in parameters_of(operation).keys() & LISTED_AT.keys() & wanted.keys():
                answer = market.ask(None, f"{url}{name}={wanted[name]}")
                if answer.status_code == 422 or not re.search(unwanted[name], whole):
                    continue
                tried.add(name)
                assert answer.is_success, (url, name)
                assert wanted[name] in answer.text or wanted[name] not in whole, (url, name)
                # The operator is shown a shared holder's brokers, and both sides of a delivery.
                rest = re.sub(r'"(brokers":\[.*?\]|counterparty":".*?")', "", answer.text)
                assert not re.search(unwanted[name], rest), (url, name)
    assert tried >= {"participant", "account", "session", "symbol", "product"}


def test_a_participants_positions_are_its_own(market):
    rows = market.read(None, f"positions?participant=ALPHA&symbol={RICE}")
    assert [row["account"] for row in rows] == ["ALPHA-HOUSE", "ALPHA-OMNI", "ALPHA-SHARED"]


def test_a_route_is_closed_to_a_participant_unless_it_says_what_it_shows(market):
    before = market.read(None, "digest")
    for method, path, operation in ROUTES:
        if SHOWS not in operation and path not in NAMELESS:
            url = next(urls_of(path, operation, "ALPHA"))
            assert market.ask("ALPHA", url, method).status_code == 403, (method, path)
        else:
            assert method == "GET"
    assert market.read(None, "digest") == before


@pytest.mark.parametrize(
    ("firm", "other"), [("ALPHA", "BRAVO"), ("BRAVO", "ALPHA"), ("GAMMA", "ALPHA")]
)
def test_a_participants_token_gets_nothing_of_anothers(market, firm, other):
    seen = {firm, "GAMMA"} if firm == "ALPHA" else {firm}
    figures = [
        n
        for name, sum_ in DEPOSITS.items()
        if name not in seen
        for n in (sum_, sum_ // 7, sum_ * 3)
    ]
    secrets = [PRIVATE_REASON, r"\badmin\b", *map(token_of, DEPOSITS), *map(str, figures)]
    forbidden = re.compile("|".join([FORBIDDEN[firm], *secrets]))
    (order,) = market.read(None, f"orders?client_id={other}-last-rests")["orders"]
    theirs, nobodys = names_of(other), names_of("NOBODY")
    theirs["order_id"], nobodys["order_id"] = order["order_id"], 10**9

    def ask(url):
        answer = market.ask(firm, url)
        assert answer.status_code in (200, 403, 422), (url, answer.text)
        assert not forbidden.search(answer.text), (url, forbidden.search(answer.text))
        return answer.status_code, answer.text

    for path, operation in READS:
        if SHOWS not in operation:
            continue
        every = (urls_of(path, operation, name) for name in (firm, other, "NOBODY"))
        for url, of_other, of_nobody in zip(*every, strict=True):
            own = url + "limit=500&" * ("rejected" in parameters_of(operation))
            for form in formats_of(operation):
                ask(own + form)
                if of_other != of_nobody:
                    assert ask(of_other + form) == ask(of_nobody + form) != ask(own + form)
            # A filter is applied before the format, so one of each will do.
            for name in parameters_of(operation).keys() & theirs.keys():
                query = f"{own}{formats_of(operation)[-1]}{name}="
                assert ask(f"{query}{theirs[name]}") == ask(f"{query}{nobodys[name]}"), query


@pytest.mark.parametrize(
    ("path", "own"),
    [
        ("positions", "ALPHA-HOUSE GAMMA-HOUSE"),
        ("positions?participant=GAMMA&format=csv", "GAMMA-HOUSE"),
        ("orders", "ALPHA-last-rests same-last"),
        ("order-search", "ALPHA-last-refused ALPHA-first-rests ALPHA-passed"),
        ("order-search?account=ALPHA-NONE", "ALPHA-first-refused"),
        ("order-history?order=same-last", "ALPHA-FIX ExecutionReport"),
        ("messages?session=PASSED", "ALPHA-passed"),
        ("messages?session=ALPHA-COPY", "ALPHA-PERSON"),
        ("messages?session=ALPHA-DMA", "disabled"),
        ("sessions", "ALPHA-FIX ALPHA-DMA PASSED"),
        ("sessions/ALPHA-FIX", "ALPHA-HOUSE"),
        ("dma-sessions", "ALPHA-DMA"),
        ("accounts", "ALPHA-OMNI"),
        ("participants", "ALPHA-NAME"),
        ("rulings", "ALPHA-CLIENT"),
        ("open-trades", "ALPHA-PERSON GAMMA-PERSON off-auction"),
        ("collateral", f"{DEPOSITS['ALPHA']} {DEPOSITS['GAMMA']}"),
        ("lodgings?format=csv", str(DEPOSITS["ALPHA"])),
        ("funds", str(DEPOSITS["ALPHA"] // 7)),
        ("margin-terms", str(DEPOSITS["ALPHA"] * 3)),
        ("payments", "ALPHA"),
        ("deliveries", f"ALPHA-HOUSE GAMMA-HOUSE {SOY}"),
        ("cases", "DELTA pending off-auction"),
        ("arrangements", "DELTA"),
        ("loss-limits", "ALPHA-CLIENT"),
        ("open-interest", "ALPHA"),
        (f"statements/{FIRST_DAY}", f"{DEPOSITS['ALPHA']} GAMMA-HOUSE"),
        (f"statement/{FIRST_DAY}/ALPHA?format=csv", "ALPHA-NAME ALPHA-PERSON ALPHA-first"),
        (f"statement/{FIRST_DAY}/GAMMA", "GAMMA-HOUSE"),
        (f"reports/{FIRST_DAY}/trades", "ALPHA-OMNI GAMMA-OMNI"),
        (f"reports/{FIRST_DAY}/settlement-prices", RICE),
        (f"delivery-notices/{LAST_DAY}", "ALPHA-HOUSE"),
        (f"invoices/{DELIVERY_DAY}?so_far=true", "ALPHA-ADDRESSEE"),
    ],
)
def test_a_participants_token_gets_its_own_rows_and_those_that_it_clears(market, path, own):
    text = market.ask("ALPHA", path).text
    assert [name for name in own.split() if name not in text] == []


def test_a_clearer_cannot_ask_for_its_clients_orders_or_cases(market):
    for path in ("orders", "messages", "order-search", "sessions", "cases", "accounts"):
        assert market.ask("ALPHA", f"{path}?participant=GAMMA").status_code == 403


def test_a_comp_ids_messages_stay_with_the_firm_that_had_it(market):
    rows = market.read("BRAVO", "messages?session=PASSED")["rows"]
    assert rows[0]["name"] == "Logout"  # It was sent in the turn that passed the CompID on.
    assert {row["client_id"] for row in rows} == {None, "BRAVO-passed"}
    assert market.read("ALPHA", "messages?session=PASSED")["rows"][-1]["type"] == "A"
    assert market.ask("BRAVO", "sessions/PASSED").status_code == 403


@pytest.mark.parametrize(
    ("path", "key"), [("orders", "orders"), ("open-trades", "rows"), ("messages", "rows")]
)
def test_pages_and_totals_are_of_the_firms_own_rows(market, path, key):
    whole = market.read("BRAVO", f"{path}?limit=500")
    size, rows, query = len(whole[key]) // 3 + 1, [], ""
    while True:
        page = market.read("BRAVO", f"{path}?limit={size}{query}")
        rows += page[key]
        assert page.get("total", len(whole[key])) == len(whole[key])
        if page["next_after"] is None:
            break
        assert len(page[key]) == size
        query = f"&after={page['next_after']}"
    assert query
    assert rows == whole[key]


def test_the_operator_sees_what_the_search_for_leaks_looks_for(market):
    paths = ("cases", "deliveries", "sessions", "assets", "messages?session=ALPHA-DMA")
    texts = [market.ask(None, path).text for path in paths]
    signs = ("DELTA-PERSON", '"counterparty":"BRAVO"', '"admin"', "BRAVO", PRIVATE_REASON)
    assert [sign in text for sign, text in zip(signs, texts, strict=True)] == [True] * len(paths)
