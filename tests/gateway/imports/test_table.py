import pytest

from gateway.admin.http.excel import BOM, as_text, csv_lines
from gateway.imports.table import Columns, TableError, read_table

COLUMNS = Columns(("name", "base_price"), ("lots",))
PLAIN = "name,base_price\n山田商事,20040\nB,160.1\n"


def read(content, columns=COLUMNS):
    content = content.encode() if isinstance(content, str) else content
    return [
        (row.required("name"), row.number("base_price"))
        for row in read_table(content, columns).rows
    ]


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp932")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n,\n")),
        *(PLAIN.replace(",", delimiter) for delimiter in (";", "\t", " , ")),
        f'sep=,\nPrices, "as of today\n\n{PLAIN}'.strip(),
        " NAME ,Base Price,\n山田商事,２０，０４０,\nＢ,160.10,",
        'base-price,name\n"¥20,040",山田商事\nbase-price,name\n="160.1",B',
        'name,base_price\n山田商事,20.040\nB,"160,1"',
        "name;base_price\n山田商事;20.040\nB;160,1",
        "name\tBase price (JPY)\n山田商事\t20,040\nB\t160.1",
        "name;base_price\n山田商事;20,040\nB;160.1",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(content):
    assert read(content) == [("山田商事", "20040"), ("B", "160.1")]


@pytest.mark.parametrize("name", ["AB店", "Acme商事", "ﾔﾏﾀﾞｼｮｳｼﾞ", "金"])
def test_one_short_name_is_enough_to_show_shift_jis(name):
    assert read(f"name,base_price\n{name},1".encode("cp932")) == [(name, "1")]


def test_our_own_csv_gives_its_text_back():
    names = ["=1+1", "007", "'quoted", "1-2", "a,b", "#N/A"]
    content = BOM + csv_lines([("name", "base_price"), *((as_text(name), 1) for name in names)])
    assert [name for name, _ in read(content)] == names


def test_rows_keep_the_number_of_their_line():
    table = read_table(b'title\nname,base_price\n\n"two\nlines",1\nB,2\n', COLUMNS)
    assert [row.line for row in table.rows] == [4, 6]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"PK\x03\x04\x14\x00", "a workbook.*save it as CSV"),
        ("A,1\n", "no header"),
        ("name,prize\nA,1", "row 1: the header has no column base_price"),
        ("name,base_price\n", "no row after its header"),
        ("name,base_price,lot\nA,1,1", "row 1, column 3: 'lot' is not a known column; did you"),
        ("name,base_price,Name\nA,1,B", "row 1, column 3: 'Name' repeats column 1"),
        ("name,base_price\nA,1\nB", "row 3, column base_price: is empty"),
        ("name,base_price\nA,20,040", "row 2, column 3: '040' is under no heading"),
        ("name,base_price\nA,2E+04", "row 2, column base_price: '2E\\+04' may have been rounded"),
        ('name,base_price\nA,"1,5"\nB,1.5', "row 2, column base_price: '1,5' must be a number"),
        ("name;base_price\nA;20.040", "row 2, column base_price: '20.040' could be 20040"),
        ("name\tbase_price\nA\t20.040", "could be 20040"),
        ("name\tbase_price\nA\t160,100", "could be 160100 or 160.1; write the one"),
        ("name|base_price\nA|160,100", "could be 160100"),
        ("name|base_price\nA|160.100", "could be 160100"),
        (b"name,base_price\nA\x81,1", "row 2, column name: cannot be read as utf-8"),
        ("name,base_price,lots\nA,1,2,", "row 2: has 4 cells, and the header 3"),
        ("name,base_price\n#REF!,1", "row 2, column name: '#REF!' is a spreadsheet's error"),
        ('name,base_price\n"A,1\nB,2', "row 2: a cell does not end at its closing quote"),
    ],
)
def test_a_fault_names_its_place(content, cause):
    with pytest.raises(TableError, match=cause):
        read(content)


def test_a_thousands_comma_is_not_lost_in_a_column_that_is_not_read():
    with pytest.raises(TableError, match="row 2, column base_price: 20,040 may be one number"):
        read("name,base_price,note\nA,20,040", Columns(COLUMNS.required, allows_others=True))


def test_a_whole_number_is_never_guessed_at():
    rows = read_table(b'name,base_price,lots\nA,1,"1,000"\nB,1,1.000', COLUMNS).rows
    assert rows[0].whole_number("lots") == 1000
    with pytest.raises(TableError, match="row 3, column lots"):
        rows[1].whole_number("lots")
