"""The exchange as a process: on its own, or as a node of a cluster."""
