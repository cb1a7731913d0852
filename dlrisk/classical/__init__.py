"""Classical VaR and ES forecasters, and their combinations."""
