"""FIX messages and codes, and the differences between the versions."""
