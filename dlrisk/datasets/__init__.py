"""Training data: feature groups, the Dataset and simulated markets."""
