"""A network's inputs, in groups."""
