"""The core's vocabulary: orders, commands, events, reference data and requests."""
