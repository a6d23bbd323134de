"""Distributions of relaxation times (Barone, equations 2 and 3)."""

from .distribution import relaxometry
from .result import Relaxation

__all__ = ["Relaxation", "relaxometry"]
