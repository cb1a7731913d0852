"""The forecast distributions that the models answer with."""
