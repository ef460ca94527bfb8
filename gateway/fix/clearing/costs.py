"""What clearing messages cost, in the units of `matching/base/work.py`. This is not compiled."""

REQUEST_WORK = 500  # To read one, and to check a query.
REPORT_WORK = 100  # To build one.
LOOK_WORK = 30  # To examine a trade, a position or a row.
PASS_WORK = 2  # To pass over a trade or an account.
ROW_WORK = 5  # To read one from the disk.
