"""Routes that read the journal, and the process that reads it for them."""
