"""Filings on trades and positions, and the cases that carry them to a decision."""
