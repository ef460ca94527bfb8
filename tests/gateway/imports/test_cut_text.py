"""A comma in a name that has no quotes must not put the name's end in the next column."""

import pytest

from gateway.imports.table import Columns, TableError, read_table

COLUMNS = Columns(("id",), ("name", "holder", "participant"))


def read(text):
    table = read_table(text.encode(), COLUMNS)
    [row] = table.rows
    row.refuse_cut_text(table.places["name"])
    return row.cells


@pytest.mark.parametrize(
    "text",
    [
        "id,name,holder\nK,Acme Co.,Ltd.",
        "id,name,holder\nK,Acme,GmbH",
        "id,name,holder\nK,Acme,Co. Ltd",
        "id, name, holder\nK, Acme, S.A.",
        "id,name,holder,participant\nK,Acme Co.,LTD,B1",
        "id,name,holder\nK,Smith,\N{IDEOGRAPHIC SPACE}John",
        "id, name, participant\nK, Acme, Inc",
        "name,id\nAcme Co.,Ltd.",
        "name,id\nSmith,John,",
    ],
)
def test_a_name_that_may_have_been_cut_is_refused(text):
    with pytest.raises(TableError, match=r"row 2, column name: .* may be one cell that holds ','"):
        read(text)


def test_under_two_headings_the_end_of_a_name_is_refused_as_a_third_cell():
    with pytest.raises(TableError, match=r"'Ltd\.' is under no heading; put quotes"):
        read("id,name\nK,Acme Co.,Ltd.")


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ('id,name,holder\nK,"Acme Co.,Ltd.",H1', ["K", "Acme Co.,Ltd.", "H1"]),
        ('id,name,holder\nK,"Acme Co.",Ltd.', ["K", "Acme Co.", "Ltd."]),
        ('id,name,holder\nK,Acme Co.,"Ltd."', ["K", "Acme Co.", "Ltd."]),
        ("id,name,holder\nK,Acme Co.,H1", ["K", "Acme Co.", "H1"]),
        ("id;name;holder\nK;Acme Co.,Ltd.;PLC", ["K", "Acme Co.,Ltd.", "PLC"]),
        ("id,name,participant\nK,Acme,CORP", ["K", "Acme", "CORP"]),
        ("name,id\nAcme,7,", ["Acme", "7", ""]),
    ],
)
def test_a_name_whose_end_is_clear_is_read(text, cells):
    assert read(text) == cells
