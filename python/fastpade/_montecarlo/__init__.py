"""What noise does to poles and lines, by simulation."""
