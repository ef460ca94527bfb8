"""FIX: connections, sessions, and the translation of messages to commands and back."""
