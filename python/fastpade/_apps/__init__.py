"""Applications built on the estimators."""
