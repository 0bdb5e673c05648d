"""What a difference between the arms may be called: the treatment's effect, or only an association."""

from dataclasses import dataclass

from cutlens.intake.study import Study


@dataclass(frozen=True)
class ArmWords:
    """The phrases that differ between a trial and a study whose arms may not be alike."""

    effect: str  # a noun, without its article
    benefit: str  # a noun: by how many in 100 the treated do better
    everyone: str
    depends: str  # the question of whether the marker is predictive
    predictive: str  # the finding that it is, which its p follows
    exists: str  # the question of whether the arms differ at all
    # What follows "The treatment".
    helps: str
    harms: str
    acts: str
    acts_oppositely: str
    acts_differently: str
    # What stands between an arm and "rate of the event".
    raises: str
    lowers: str


CAUSAL = ArmWords(
    effect="treatment effect",
    benefit="benefit",
    everyone="the whole trial",
    depends="Does it predict benefit?",
    predictive="The marker is predictive: the treatment effect depends on it",
    exists="Does the treatment have an effect?",
    helps="works",
    harms="does harm",
    acts="has an effect",
    acts_oppositely="has opposite effects",
    acts_differently="has a different effect",
    raises="raises the",
    lowers="lowers the",
)
ASSOCIATION = ArmWords(
    effect="gap between the arms",
    benefit="gap",
    everyone="all the patients",
    depends="Does the arms' gap vary with it?",
    predictive="As an association, the gap between the arms depends on the marker",
    exists="Do the arms differ?",
    helps="is associated with better outcomes",
    harms="is associated with worse outcomes",
    acts="is associated with the outcome",
    acts_oppositely="has opposite associations",
    acts_differently="has a different association",
    raises="is associated with a higher",
    lowers="is associated with a lower",
)


def arm_words(study: Study) -> ArmWords:
    """The phrases that the study's design allows."""
    return CAUSAL if study.is_causal else ASSOCIATION
