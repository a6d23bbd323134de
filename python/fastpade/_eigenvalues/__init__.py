"""Eigenvalues and roots with proved radii."""
