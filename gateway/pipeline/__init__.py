"""Running and recording commands, with the faults, counters and log lines that follow."""
