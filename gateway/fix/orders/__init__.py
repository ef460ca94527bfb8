"""The services that enter, change, cancel and report on orders."""
