"""`zaraba bench`: the same orders through zaraba and a C++ baseline, compared in one run."""
