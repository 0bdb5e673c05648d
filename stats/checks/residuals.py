"""What a model fails to predict, patient by patient."""

from dataclasses import dataclass

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Floats
from cutlens.stats.checks.model import CheckedModel
from cutlens.stats.engine.residuals import Residuals, baseline_hazard, cox_residuals, proportional_hazards
from cutlens.stats.inference import Test
from cutlens.stats.subgroup.semiparametric import chances


@dataclass(frozen=True)
class SurvivalChecks:
    """A Cox fit's centred predictor, residuals, baseline hazards and tests of proportional hazards.

    `proportional` has a test for each of the model's `parts`.
    """

    predictor: Floats
    residuals: Residuals
    baseline: dict[int, tuple[Floats, Floats]]
    proportional: list[Test]
    proportional_overall: Test


def _predictor(model: CheckedModel) -> Floats:
    if not model.is_estimable:
        raise NotEstimableError(
            "A term of the model is not estimable, so its residuals would mislead. Simplify the model first."
        )
    return model.beta @ model.columns


def survival_checks(model: CheckedModel) -> SurvivalChecks:
    """The residuals, baseline hazards and tests of proportional hazards. Raises if it is not estimable."""
    predictor, fitted = _predictor(model), (model.sample, model.columns, model.beta)
    return SurvivalChecks(
        predictor - predictor.mean(),
        cox_residuals(*fitted),
        baseline_hazard(*fitted),
        *proportional_hazards(*fitted, list(model.parts.values())),
    )


def fitted_chances(model: CheckedModel) -> Floats:
    """(rows,): each row's fitted chance of yes, or mean. Raises if the model is not estimable."""
    if not model.sample.outcome.has_events:
        return _predictor(model)
    return chances(model.link, _predictor(model))[0][1]
