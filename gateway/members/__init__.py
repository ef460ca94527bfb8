"""Changing members and limits while trading, and merging the file's changes at a start."""
