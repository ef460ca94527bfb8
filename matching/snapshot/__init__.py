"""The venue as plain rows, for snapshots and digests, and back again."""
