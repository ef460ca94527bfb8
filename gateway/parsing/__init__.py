"""Reading text: encodings, dates, TOML and its field types."""
