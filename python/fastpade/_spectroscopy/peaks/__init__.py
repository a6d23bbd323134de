"""The fit with prior knowledge. `fit_peaks.py` is the call; the core's `peaks/` fits a design."""
