"""The method of the subgroup test."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from cutlens.errors import SettingsError
from cutlens.intake.settings import as_list
from cutlens.intake.study import Study
from cutlens.methods.base import CutpointSettings, Json, Method, cutpoint_json
from cutlens.stats.binary.semiparametric import Link, Proposal, SubgroupModel
from cutlens.stats.binary.subgroup_test import SubgroupFit, fit_subgroup_test
from cutlens.stats.inference import Notice
from cutlens.stats.resampling import Resampling
from cutlens.stats.rule import Rule
from cutlens.stats.validation import Claim

Primary = Literal["sup_score", "joint_wald", "procedure_a", "procedure_b"]


class SubgroupSettings(CutpointSettings):
    """Of subgroup-test."""

    candidates: Annotated[tuple[float, ...], BeforeValidator(as_list)] = Field(default=(), max_length=50)
    """Cutpoints for the joint Wald test, in the data's own units; by default five, equally spaced."""
    proposal: Proposal = "uniform"
    """Working distribution of the true marker."""
    link: Link = "logit"
    """Link function."""
    primary: Primary = "sup_score"
    """The test that decides the verdict."""


def _candidate_notices(study: Study, fit: SubgroupFit) -> Iterator[Notice]:
    for candidate in fit.candidates:
        named = f"Candidate {study.stated(candidate.cut):.12g}"
        if candidate.dropped:
            message = f"{named} was left out of the joint test, lowering its degrees of freedom"
            yield Notice("candidate_dropped", f"{message}: {candidate.dropped}.")
        elif not study.sample.marker.min() <= candidate.cut <= study.sample.marker.max():
            message = f"{named} lies outside the data, so it stands for the whole trial."
            yield Notice("candidate_outside", message)


class SubgroupTest(Method[SubgroupSettings, SubgroupFit]):
    """Whether a treatment works on one side of a cutpoint of the true marker (Ma & Yin)."""

    def suits(self, study: Study) -> bool:
        """It needs two arms as well."""
        return super().suits(study) and study.sample.treatment is not None

    def run(self, analysis: SubgroupSettings, study: Study, resampling: Resampling) -> SubgroupFit:
        """Corrected for error if the study has one."""
        if study.sample.error and analysis.error_distribution != "normal":
            raise SettingsError("subgroup-test supports normal error only. Remove error_distribution.")
        model = SubgroupModel(
            link=analysis.link,
            proposal=analysis.proposal,
            direction=analysis.direction,
            candidates=tuple(map(study.cut_on_scale, analysis.candidates)) or None,
            cutpoint=analysis.fixed_cut(study),
            min_share=analysis.min_share or SubgroupModel.min_share,
            primary=analysis.primary,
        )
        fit = fit_subgroup_test(study.sample, model, resampling)
        return replace(fit, notices=(*fit.notices, *_candidate_notices(study, fit)))

    def to_json(self, study: Study, fit: SubgroupFit) -> Json:
        """With an error, the fit that ignores it is given whole as `ordinary`."""
        keys: Json = {
            "loglik": fit.loglik,
            "terms": fit.terms,
            "cutpoint": cutpoint_json(study, fit.cutpoint, Rule((fit.cutpoint.estimate,))),
            "tests": fit.tests,
            "verdict": {"works": fit.verdict, "primary": fit.primary, "side_searched": fit.model.direction},
            "overall_effect": fit.overall,
            "sides": fit.sides,
            "sides_cutpoint": study.cut_in_units(fit.split),
            "likelihood_cutpoint": study.cut_in_units(fit.likelihood_cutpoint),
            "candidates": [vars(tried) | {"cut": study.cut_in_units(tried.cut)} for tried in fit.candidates],
        }
        if fit.ordinary:
            keys["ordinary"] = self.to_json(study, fit.ordinary)
        return keys

    def claim(self, fit: SubgroupFit) -> Claim:
        """That the treatment's effect differs between the sides."""
        return Claim(predictive=True)
