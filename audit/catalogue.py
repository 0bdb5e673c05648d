"""Every simulation study, by name."""

from cutlens.audit import default_estimator, verdicts
from cutlens.stats.simulation import error_scenarios, subgroup_scenarios, threshold_scenarios

SCENARIOS = {
    scenario.name: scenario
    for module in (threshold_scenarios, error_scenarios, subgroup_scenarios, verdicts, default_estimator)
    for scenario in module.SCENARIOS
}
