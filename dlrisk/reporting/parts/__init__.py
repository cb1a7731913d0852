"""The tables and figures that reports are put together from."""
