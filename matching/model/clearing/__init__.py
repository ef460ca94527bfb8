"""The words of clearing: what is filed, what is directed, and what is kept and reported.

These modules are left uncompiled, because they are encoded from their annotations.
"""
