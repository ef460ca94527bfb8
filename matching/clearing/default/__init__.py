"""A participant's default, from its suspension to the loss waterfall."""
