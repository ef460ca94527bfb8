"""Clearing's data: participants' filings, the operator's directives, stored records and reports.

These modules are left uncompiled, because they are encoded from their annotations.
"""
