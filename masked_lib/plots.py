"""Plots of data and fits."""

from ._style import color, use_style

__all__ = ["color", "use_style"]
