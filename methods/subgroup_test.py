"""The method of the subgroup test."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from pydantic import Field

from cutlens.errors import SettingsError
from cutlens.intake.study import Study
from cutlens.methods.base import CutpointSettings, Json, Method, cutpoint_json, dropped_notice
from cutlens.stats.checks.model import CheckedModel, of_subgroup
from cutlens.stats.claims.claim import Claim
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Notice
from cutlens.stats.outcomes.scale import ODDS_RATIO, PROBIT, EffectScale
from cutlens.stats.subgroup.fit import SubgroupFit, fit_subgroup_test
from cutlens.stats.subgroup.semiparametric import Link, Proposal, Spacing, SubgroupModel

Primary = Literal["sup_score", "joint_wald", "procedure_a", "procedure_b"]


class SubgroupSettings(CutpointSettings):
    """The settings of the method subgroup-test."""

    spacing: Spacing = "auto"
    """Of the joint Wald test's cutpoints, if no candidates are given. auto spaces them equally, as Ma & Yin
    do, unless more of them can be estimated at quantiles."""
    candidate_count: int = Field(default=SubgroupModel.candidate_count, ge=1, le=50)
    """How many cutpoints are so spaced."""
    proposal: Proposal = "uniform"
    """Working distribution of the true marker."""
    link: Link = "logit"
    """Link function."""
    primary: Primary = "sup_score"
    """The test that decides the verdict."""


def link_scale(fit: SubgroupFit) -> EffectScale:
    """The scale of the fit's effects, which its link decides."""
    return ODDS_RATIO if fit.model.link == "logit" else PROBIT


def _candidate_notices(study: Study, fit: SubgroupFit) -> Iterator[Notice]:
    lowest, highest = study.measured[0].min(), study.measured[0].max()
    for candidate in fit.candidates:
        if candidate.dropped:
            left_out = "was left out of the joint test, lowering its degrees of freedom"
            yield dropped_notice(study, candidate.cut, f"{left_out}: {candidate.dropped}")
        elif candidate.cut in study.typed and not lowest <= study.typed[candidate.cut] <= highest:
            named = f"Candidate {study.stated(candidate.cut):.12g}"
            yield Notice(
                "candidate_outside", f"{named} lies outside the data, so it stands for all the patients."
            )


class SubgroupTest(Method[SubgroupSettings, SubgroupFit]):
    """Ma & Yin's test of whether a treatment works on one side of a cutpoint of the true marker."""

    def run(self, analysis: SubgroupSettings, study: Study, resampling: Resampling) -> SubgroupFit:
        """Run the subgroup test, corrected for error if the study has one."""
        model = SubgroupModel(
            link=analysis.link,
            proposal=analysis.proposal,
            direction=analysis.direction,
            candidates=tuple(map(study.typed_cut, analysis.candidates)) or None,
            spacing=analysis.spacing,
            candidate_count=analysis.candidate_count,
            inclusive=analysis.inclusive,
            cutpoint=analysis.fixed_cut(study),
            min_share=analysis.min_share or SubgroupModel.min_share,
            primary=analysis.primary,
            may_shuffle=analysis.randomised is not False,
        )
        if model.candidates and model.is_spaced_as_asked:
            raise SettingsError(
                "candidates cannot be combined with spacing or candidate_count. Remove those."
            )
        fit = fit_subgroup_test(study.sample, model, resampling)
        return replace(fit, notices=(*fit.notices, *_candidate_notices(study, fit)))

    def to_json(self, study: Study, fit: SubgroupFit) -> Json:
        """The test's keys of `Result.to_dict`. With an error, `ordinary` has those of a fit ignoring it."""
        keys: Json = {
            "loglik": fit.loglik,
            "terms": fit.terms,
            "cutpoint": cutpoint_json(study, fit.cutpoint, Partition((fit.cutpoint.estimate,))),
            "tests": fit.tests,
            "verdict": {"works": fit.verdict, "primary": fit.primary, "side_searched": fit.model.direction},
            "overall_effect": fit.overall,
            "sides": fit.sides,
            "sides_cutpoint": study.cut_in_units(fit.split),
            "likelihood_cutpoint": study.cut_in_units(fit.likelihood_cutpoint),
            "score_cutpoint": study.cut_in_units(fit.score_cutpoint),
            "wald_cutpoint": study.cut_in_units(fit.wald_cutpoint),
            "candidates": [vars(tried) | {"cut": study.cut_in_units(tried.cut)} for tried in fit.candidates],
        }
        if fit.ordinary:
            keys["ordinary"] = self.to_json(study, fit.ordinary)
        return keys

    def partition(self, study: Study, fit: SubgroupFit) -> Partition:
        """The two sides that the answer describes."""
        return Partition((fit.split,))

    def checked(self, study: Study, fit: SubgroupFit) -> CheckedModel:
        """The subgroup model, at the fit's cutpoint."""
        return of_subgroup(study.sample, fit)

    def claim(self, fit: SubgroupFit) -> Claim:
        """The claim that the treatment's effect differs between the sides."""
        return Claim(predictive=True)
