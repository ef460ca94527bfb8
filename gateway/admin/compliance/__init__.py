"""Who may trade, and how much: restrictions on members, holders' limits and DMA controls."""
