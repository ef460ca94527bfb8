"""All input and output: FIX, the journal, the admin API and the command line."""
