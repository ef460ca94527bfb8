"""The pure core: commands in, events out, with no socket, file, clock or FIX."""
