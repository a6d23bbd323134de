"""Distributions of relaxation times (Barone, equations 2 and 3)."""

from .call import Relaxation, relaxometry

__all__ = ["Relaxation", "relaxometry"]
