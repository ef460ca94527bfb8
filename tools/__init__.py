"""Scripts that install and compile a checkout. They start from the standard library alone."""
