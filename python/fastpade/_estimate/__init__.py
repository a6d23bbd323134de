"""From samples to lines: Hankel pencils, Pade approximants and `fit`."""
