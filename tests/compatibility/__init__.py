"""What docs/compatibility.md promises: `surface/` lists it, and `probes/` finds it in the product.

`python -m tests.compatibility` adds to the lists what has become public.
"""
