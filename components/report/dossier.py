"""All the findings that one report is written from."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

from cutlens.api.results import Presentable, Result
from cutlens.api.screening import Screen
from cutlens.api.validating import Validation
from cutlens.components.report.tried import Tried
from cutlens.components.results.answer import Answer
from cutlens.components.results.contents import Contents
from cutlens.components.results.diagnostics.diagnosis import Diagnosis, diagnose
from cutlens.errors import CutlensError
from cutlens.intake.study import Study


@dataclass(frozen=True)
class Dossier:
    """A study's findings, of which there must be at least one."""

    results: tuple[Result, ...] = ()  # of one marker; the first is the main analysis
    screen: Screen | None = None
    validations: tuple[Validation, ...] = ()
    tried: tuple[Tried, ...] | None = None  # on the same file; None if no record was kept
    cautions: tuple[str, ...] = ()  # on how the work went, which no one finding can know
    simulated: bool = False

    @classmethod
    def of(cls, found: Presentable) -> "Dossier":
        """The dossier of one result, screen or validation."""
        if isinstance(found, Screen):
            return cls(screen=found)
        if isinstance(found, Validation):
            return cls(validations=(found,))
        assert isinstance(found, Result)
        return cls((found,))

    @property
    def findings(self) -> list[Result | Validation | Screen]:
        """Every finding, starting with the one that leads the report."""
        return [*self.results, *self.validations, *([self.screen] if self.screen else [])]

    @property
    def main(self) -> Result | None:
        """The main analysis; None in the report of a screen or a validation alone."""
        return self.results[0] if self.results else None

    @property
    def study(self) -> Study:
        """The patients of the leading finding."""
        return self.main.study if self.main else self.findings[0].fit.study

    @property
    def modelled(self) -> Result | None:
        """The main analysis, if it has a model whose fit can be checked."""
        return self.main if self.main and not self.main.method.rests_on_counts else None

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """The checks of the main analysis's model; None if it has none."""
        if self.modelled is None:
            return None
        try:
            return diagnose(self.modelled.presenter)
        except CutlensError as problem:
            return Diagnosis(Answer("The fit could not be checked.", str(problem)), Contents(), {}, [])

    @property
    def misfit(self) -> list[str]:
        """A caution if those checks find a fault that the analysis has not reported itself; else none."""
        found = self.diagnosis
        return (
            [f"The checks of the model find a fault. {found.answer.headline}"]
            if found and found.is_news
            else []
        )

    @property
    def is_of_a_test(self) -> bool:
        """Whether the marker is reported as a diagnostic test."""
        is_validated = any(validation.fit.rule.contents.promise for validation in self.validations)
        return is_validated or bool(self.results_on("accuracy"))

    @property
    def identity(self) -> Hashable:
        """What tells these findings from any others of the same file."""
        parts: list[Hashable] = [result.analysis.model_dump_json() for result in self.results]
        for fit in (validation.fit for validation in self.validations):
            parts += [
                fit.rule.contents.model_dump_json(),
                fit.study.settings.model_dump_json(),
                fit.study.digest,
            ]
        if screen := self.screen and self.screen.fit:
            parts += [screen.study.settings.model_dump_json(), screen.interaction, *screen.markers]
        return tuple(parts)

    def results_on(self, topic: str) -> list[Result]:
        """The results that belong in this section. A comparison of shapes comes before any one shape."""
        own = [result for result in self.results if result.presenter.topic == topic]
        return sorted(own, key=lambda result: result.method.name != "auto")
