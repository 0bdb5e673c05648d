"""How two cutoffs are shown."""

from dataclasses import replace

from cutlens.components.answers.base import Answer
from cutlens.components.answers.two_steps import two_step_answer
from cutlens.components.contents import Contents, Item
from cutlens.components.figures import threshold as charts
from cutlens.components.presenters.threshold import ThresholdPresenter


class TwoStepPresenter(ThresholdPresenter):
    """The map over pairs takes the profile's place."""

    def finding(self) -> Answer:
        """Whether the marker matters, and whether it takes two cutoffs."""
        return two_step_answer(self.study, self.fit)

    def _lead(self) -> list[Item]:
        return [charts.pair_map(self.study, self.fit), charts.effect(self.study, self.fit)]

    def _accuracy(self) -> list[Item]:
        """Three groups are no yes-or-no test."""
        return []

    def contents(self) -> Contents:
        """With each cutoff's own profile folded away."""
        contents = super().contents()
        return replace(contents, details=[*contents.details, *self._profiles()])

    def _search_methods(self) -> list[str]:
        parts = super()._search_methods()
        if "second_cutpoint" not in self.fit.tests:
            return parts
        second = (
            "Two cutpoints were tested against one by searching for a further step with the best one held."
        )
        return [*parts, second]
