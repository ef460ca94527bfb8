"""Who may trade, and how much: rulings on members, holders' limits and DMA controls."""
