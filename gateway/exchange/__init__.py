"""The parts put together, with no socket or event loop."""
