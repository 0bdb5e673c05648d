"""Every simulation study, by name."""

from cutlens.audit import decisions, default_estimator, shapes, verdicts
from cutlens.stats.simulation import error_scenarios, subgroup_scenarios, threshold_scenarios

_MODULES = (
    threshold_scenarios,
    error_scenarios,
    subgroup_scenarios,
    verdicts,
    shapes,
    default_estimator,
    decisions,
)
SCENARIOS = {scenario.name: scenario for module in _MODULES for scenario in module.SCENARIOS}
