import pytest

from gateway.admin.http.excel import as_text, csv_lines

FORMULAS = ["=1+1", "+81", "-A1", "@SUM(A1)", "\t=1", "\r=1", "\n=1", " =1", "　=1", "−1+1"]
FULL_WIDTH = ["＝1+1", "＋1", "－1", "＠A", "００１２３"]
NUMBERS = ["00123", "123456789012", "1E5", "12e-3", "1.50", "1,000", "(5)", "5%", "¥100"]
DATES = ["1-2", "2026/9/1", "9:30", "9:30 PM", "MAR-1", "1Sep", "9月1日", "R8.9.1", "令和8年9月1日"]
OTHERS = ["TRUE", "false", "#N/A", "'quoted"]


@pytest.mark.parametrize("text", FORMULAS + FULL_WIDTH + NUMBERS + DATES + OTHERS)
def test_what_excel_would_run_or_change_gets_an_apostrophe(text):
    assert as_text(text) == f"'{text}"


@pytest.mark.parametrize(
    "text", ["", "0", "123", "ACC1", "E1", "B-1", "GOLD-202610", "T1234567890123", "髙﨑", "a=b"]
)
def test_other_text_is_left_alone(text):
    assert as_text(text) == text


def test_commas_quotes_and_line_ends_stay_inside_their_cell():
    assert csv_lines([['a,"b"', "c\rd", None, -5]]) == b'"a,""b""","c\rd",,-5\r\n'
