"""The commands of `zaraba`."""
