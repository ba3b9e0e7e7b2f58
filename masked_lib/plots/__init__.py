"""Plots of a fit. Each draws on ``ax``, or on a new figure, and returns the axes.

A confounded group is drawn as one curve. A component with no estimate is named in the legend with
its status, and is not drawn. ``piecewise`` has a panel for each component, so it takes ``axes``.

For a fit with effects, pass ``fit.at(condition)`` to any plot of lives at one condition.
"""

from ._bands import piecewise
from ._effects import effects, life_stress
from ._fitted import component_reliability, hazards, probability, profile, system_reliability
from ._forecast import forecast
from ._sensitivity import bias_sensitivity
from ._studies import study_coverage, study_estimates, study_methods
from ._style import color, use_style

__all__ = [
    "bias_sensitivity",
    "color",
    "component_reliability",
    "effects",
    "forecast",
    "hazards",
    "life_stress",
    "piecewise",
    "probability",
    "profile",
    "study_coverage",
    "study_estimates",
    "study_methods",
    "system_reliability",
    "use_style",
]
