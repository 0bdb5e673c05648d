"""Every simulation study, by name."""

from cutlens.audit import (
    accuracy,
    added_value,
    decisions,
    default_estimator,
    imputation,
    overclaims,
    sampling,
    screens,
    shapes,
    study_design,
    verdicts,
)
from cutlens.stats.simulation import error_scenarios, subgroup_scenarios, threshold_scenarios

_MODULES = (threshold_scenarios, error_scenarios, subgroup_scenarios)
_AUDITS = (
    *(verdicts, overclaims, shapes, default_estimator, decisions),
    *(screens, study_design, imputation, accuracy, added_value, sampling),
)
SCENARIOS = {scenario.name: scenario for module in (*_MODULES, *_AUDITS) for scenario in module.SCENARIOS}
