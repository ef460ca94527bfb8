"""The tables of a rulebook file. Each checks its own keys, and builds its part of the model."""
