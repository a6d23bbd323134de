"""One file for each format that has its own layout."""
