"""Poles from a frequency sweep."""
