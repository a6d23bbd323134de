"""Roots to any number of digits, each in a disc that is proved to hold it."""
