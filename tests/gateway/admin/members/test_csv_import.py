from pathlib import Path

import pytest

from gateway.admin.members.csv_import import read_edits
from gateway.imports.table import TableError
from gateway.rulebook import load_rulebook

GOLD, PLAT = "position_limits.GOLD", "position_limits.PLAT"


@pytest.fixture(scope="module")
def read():
    ose = load_rulebook("ose", Path())

    def read(text, heading="account"):
        edits, _ = read_edits(text.encode(), heading, ose, {"007", "SUM"}, "utf-8")
        return {edit.id: edit.keys for edit in edits}

    return read


@pytest.mark.parametrize(
    ("text", "accounts"),
    [
        (f"id\t{GOLD}\nK\t1,500", {"K": {GOLD: 1500}}),
        (f"id\t{GOLD}\nK\t1,000", {"K": {GOLD: 1000}}),
        (f"id;{GOLD}\nK;1.500", {"K": {GOLD: 1500}}),
        (f"id;{GOLD}\nK;1.000\nL;2.500", {"K": {GOLD: 1000}, "L": {GOLD: 2500}}),
        (f'"id","{GOLD}","holder"\n"K","100","123"', {"K": {GOLD: 100, "holder": "123"}}),
        (f'id, name, {GOLD}\nK, Acme, "1,500"', {"K": {"name": "Acme", GOLD: 1500}}),
        (f'name, id, {GOLD}\nAcme, K, "1,500"', {"K": {"name": "Acme", GOLD: 1500}}),
        ("FY2026,Accounts\nBroker,B1\n,\nid,participant\nK,B1", {"K": {"participant": "B1"}}),
        (f"id,{GOLD},{PLAT}\nK,1,500", {"K": {GOLD: 1, PLAT: 500}}),
        (f"id,name,{GOLD}\nTOTAL,Total Oil,5", {"TOTAL": {"name": "Total Oil", GOLD: 5}}),
        (f"id,{GOLD}\nSUM,5", {"SUM": {GOLD: 5}}),
        ("Accounts,2026-09-01\n2026,\nid,name\nK,なぜ？商事", {"K": {"name": "なぜ？商事"}}),
        ("id\n007\n7", {"007": {}, "7": {}}),
        ("id,name\nK,'t Hof\nL,'=1", {"K": {"name": "'t Hof"}, "L": {"name": "=1"}}),
        ('id,name\nK,="ＡＢ商事"', {"K": {"name": "ＡＢ商事"}}),
    ],
)
def test_a_sheet_gives_its_accounts(read, text, accounts):
    assert read(text) == accounts


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"id,name,{GOLD}\nK,Acme,20\nTotal,,20", "row 3, column id: 'Total' reads as a footer"),
        ("id\nK\nGrand total", "row 3, column id: 'Grand total' reads as a footer"),
        (f"id,{GOLD},name\nK,1,500", "1,500 may be one number"),
        (f"id,{GOLD},{PLAT}\nK,1,500,", "has 4 cells, and the header 3"),
        (f"id,{GOLD},{PLAT}\nK,1,000", "1,000 may be one number"),
        (f"id,{GOLD}\nK,20\n合計,20", "'合計' reads as a footer"),
        ("id,name\nK,Acme\nTotal,2 firms", "'Total' reads as a footer"),
        ("id,name\n--,----\nK,Acme", "'--' reads as a footer"),
        ("id,name\nK,Acme\nExported on 1 June,by admin", "reads as a footer"),
        ("id,name\nsum,Acme", "'sum' may be SUM in other letter case"),
        ("id,name\n2-Jan,Acme", "'2-Jan' has been reformatted"),
        ("id,name\n1001.0,Acme", "'1001.0' has been reformatted"),
        ("id,holder\nK,-", "column holder: '-' seems to stand for nothing"),
        ("id,name\nK,??田商事", "column name: .* has lost characters"),
        ("A1,Acme\nid,name\nK,Beta", "row 1, column id: 'A1' is above the header"),
        ("007,Acme\n\nid,name\nK,Beta", "'007' is above the header"),
        (f"id;{GOLD}\nK;1,000", "could be 1000 or 1;"),
        ("SUM,\nid,name\nK,Beta", "'SUM' is above the header"),
        ("ACME,B1\nid,participant\nK,B1", "'ACME' is above the header"),
        ("id,name,holder\nK,Smith,John,", "has 4 cells, and the header 3; put quotes"),
        ("id;name;holder\nK;Acme;H1;", "has 4 cells, and the header 3"),
        ("id,name,holder,category\nK,Smith,John,H1,", "has 5 cells, and the header 4"),
        ("id,name\n7,Acme", "'7' may be 007 without its zeros"),
        ("id,holder\nK,1.2E+15", "column holder: .* has been rounded"),
        ("id,name\nK,#N/A", "column name: '#N/A' is a spreadsheet's error"),
    ],
)
def test_what_a_spreadsheet_added_or_spoilt_is_refused(read, text, cause):
    with pytest.raises(TableError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "id,name,holder\nK,Acme, Inc",
        "id,name,holder\nK,Smith, John",
        "id,name,holder\nSmith,Smith,  John",
        "id,name,kind\nK,Acme, Inc",
        f"id,name,{GOLD}\nK,Studio, 54",
    ],
)
def test_a_name_that_its_comma_may_have_cut_is_refused(read, text):
    with pytest.raises(TableError, match=r"row 2, column name: .* may be one cell that holds ','"):
        read(text)


@pytest.mark.parametrize("row", ["B,metals, rubber", "B;metals; rubber"])
def test_so_is_a_list(read, row):
    header = row[1].join(["id", "qualifications", "name"])
    with pytest.raises(TableError, match="column qualifications: 'metals' and 'rubber' may be one"):
        read(f"{header}\n{row}", "participant")


@pytest.mark.parametrize(
    ("text", "name", "following"),
    [
        ('id,name,holder\nK,"Acme, Inc",H1', "Acme, Inc", "H1"),
        ('id,name,holder\nK,"Acme", Inc', "Acme", "Inc"),
        ("id,name,holder\nK,Acme,H1", "Acme", "H1"),
        ("id,name,holder,\nK,Acme,H1,", "Acme", "H1"),
        ("id,name,holder\nK, Acme, H1", "Acme", "H1"),
        ("id;name;holder\nK;Acme, Inc;H1", "Acme, Inc", "H1"),
        (f"id,name,{GOLD}\nK,Acme,54", "Acme", 54),
    ],
)
def test_a_name_whose_end_is_clear_is_read(read, text, name, following):
    assert list(read(text)["K"].values()) == [name, following]
