"""The daily run: a day's trades become positions, payments, margin and reports."""
