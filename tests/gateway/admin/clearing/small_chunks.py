"""The `zaraba` command, with a few rows counting as a long answer."""

from gateway.admin.http import admin_gateway, sheets
from gateway.cli import main as cli

if __name__ == "__main__":
    sheets.ROWS_A_CHUNK, sheets.HELD_BYTES, admin_gateway.ROWS_ON_THE_LOOP = 500, 10_000, 500
    sheets.ROWS_A_BATCH = 200
    cli.main()
