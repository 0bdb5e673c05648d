"""How two cutoffs are shown."""

from dataclasses import replace

from cutlens.components.results.answer import Answer
from cutlens.components.results.citations import Sentence
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.threshold import figures as charts
from cutlens.components.results.threshold.presenter import ThresholdPresenter
from cutlens.components.results.two_steps.answer import two_step_answer


class TwoStepPresenter(ThresholdPresenter):
    """Presents two cutoffs as a threshold is presented, with the map over pairs in the profile's place."""

    def finding(self) -> Answer:
        """The answer on whether the marker matters, and whether it takes two cutoffs."""
        return two_step_answer(self.study, self.fit)

    def _lead(self) -> list[Item]:
        return [charts.pair_map(self.study, self.fit), charts.effect(self.workup)]

    def _accuracy(self) -> list[Item]:
        """No ROC curve or accuracy table, since three groups are no yes-or-no test."""
        return []

    def contents(self) -> Contents:
        """A threshold's charts and tables, with each cutoff's own profile added to the details."""
        contents = super().contents()
        return replace(contents, details=[*contents.details, *self._profiles()])

    def _search_methods(self) -> list[Sentence]:
        parts = super()._search_methods()
        if "second_cutpoint" not in self.fit.tests:
            return parts
        second = (
            "Two cutpoints were tested against one by searching for a further step with the best one held."
        )
        return [*parts, second]
