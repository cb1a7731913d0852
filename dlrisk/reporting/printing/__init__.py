"""The figures of a report in matplotlib, for a notebook and for a paper."""
