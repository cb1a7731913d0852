"""Tuning a network with Optuna, on validation data only."""
