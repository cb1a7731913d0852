"""One module for each kind of results: which sections its report has."""
