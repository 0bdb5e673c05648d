"""The public rule, and its file format."""

import json

from pydantic import ValidationError

from cutlens.api.migrations import RULE_VERSION, upgraded_rule
from cutlens.errors import SettingsError
from cutlens.methods.locked_rule import LockedRule, RuleContents

FORMAT = "cutlens-rule"
_NOT_OURS = "This is not a saved Cutlens rule. Use the file from the Validate page or from --rule."


class Rule(LockedRule):
    """A cutoff, what is claimed of it, and a summary of the cohort that it came from. `Result.rule` gives it.

    `marker` is the column's name there, and `formula` says how any other columns enter. `cutpoints` are in
    the data's units, low to high. A value at a cutpoint belongs to the group below it, unless the rule is
    `inclusive`. If `by` names a column, its groups take their `group_cutpoints`, and any other patient the
    common one. `to_json()` holds no patient's data.
    """

    def to_json(self) -> str:
        """The rule as JSON text, which `Rule.from_json` and `cutlens validate` read."""
        document = {"format": FORMAT, "format_version": RULE_VERSION, "rule": self.contents.model_dump()}
        return json.dumps(document, indent=1) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Rule":
        """Read a rule from the text that `to_json` wrote. A file in an older format is upgraded."""
        try:
            document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
            if document["format"] != FORMAT:
                raise SettingsError(_NOT_OURS)
            if document["format_version"] > RULE_VERSION:
                raise SettingsError("This rule was saved by a newer Cutlens. Upgrade to open it.")
            return cls(RuleContents.model_validate(upgraded_rule(document)["rule"]))
        except ValidationError:
            raise SettingsError(
                "This saved rule is damaged: its values are impossible. Save it again."
            ) from None
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            raise SettingsError(_NOT_OURS) from None

    def __repr__(self) -> str:
        return f"<cutlens.Rule: {self.formula} at {', '.join(f'{cut:g}' for cut in self.cutpoints)}>"
