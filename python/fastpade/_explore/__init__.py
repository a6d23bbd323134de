"""A window in which the mouse explores a pseudospectrum."""
