"""The machine: clocks, errors, logging, forks, addresses and ports."""
