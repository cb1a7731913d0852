"""One module per command, with what it prints. Heavy imports come late, so help stays instant."""
