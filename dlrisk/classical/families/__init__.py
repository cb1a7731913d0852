"""The built-in models, a family in each module."""
