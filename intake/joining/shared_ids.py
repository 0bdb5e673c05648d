"""Which ids two files share. A wrong choice gives patients each other's markers, and shows no other sign."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from cutlens.errors import DataError
from cutlens.intake.joining.ids import Ids, header_ids, id_columns, squeezed, texts_of
from cutlens.intake.table import Table
from cutlens.intake.values import names
from cutlens.intake.values.barcodes import barcode_in

_COLUMNS, _FIRST_COLUMNS = 300, 5  # in which ids are looked for; past the first, only by name
_LEAST_MATCHES = 3
_AGREEING = 0.9  # of the patients whom two pairs of columns both match
_COLLISION = 3  # matches that it is worth losing, to spare one patient a namesake's marker


class Trust(IntEnum):
    """How far two columns can be taken for the same id, from least to most."""

    NONE = 0  # a batch, a hospital or an age
    ACCIDENT = 1  # they would match even if each file only numbered its own rows
    VALUES = 2  # the values match, but no name bears that out
    SAME_NAME = 3
    SAME_ORDER = 4  # both are named as the patient's, though both also follow the rows
    ID = 5  # the values cannot match by accident, and a name bears them out
    NAMED_ID = 6  # both are named as the same id


@dataclass(frozen=True)
class Pairing:
    """One way to join the files: by `ours`, the patients' ids, and `theirs`, the markers'. The ids may hold
    only `within` a further column of both."""

    ours: Ids
    theirs: Ids
    within: tuple[Ids, Ids] | None = None

    @cached_property
    def samples(self) -> list[list[int]]:
        """For each patient, the places of their samples, the likeliest first."""
        places, found = self.theirs.places, []
        for key in self.ours.keys:
            barcode = None if key in places else barcode_in(key)
            # The patients' file may have the longer barcode.
            shorter = f"{barcode.patient}-{barcode.kind}" if barcode else key
            found.append(places.get(shorter, []))
        if self.within is None:
            return found
        ours, theirs = (ids.keys for ids in self.within)
        return [
            [place for place in own if theirs[place] == key] for own, key in zip(found, ours, strict=True)
        ]

    @cached_property
    def matches(self) -> int:
        """How many samples find a patient."""
        return len({samples[0] for samples in self.samples if samples})

    @property
    def completeness(self) -> int:
        """The number of matches, less a charge for each patient who shares a sample."""
        return self.matches - _COLLISION * (sum(map(bool, self.samples)) - self.matches)

    @property
    def is_same_name(self) -> bool:
        """Whether the two columns have the same name, or both have a name that can only be a person's id."""
        return self.ours.name == self.theirs.name != "" or self._are_of_persons

    @property
    def _are_of_persons(self) -> bool:
        return all(ids.says(names.PERSON) for ids in self._sides)

    @property
    def _sides(self) -> tuple[Ids, Ids]:
        return self.ours, self.theirs

    @property
    def _are_no_ids(self) -> bool:
        if not any(ids.are_unique for ids in self._sides):
            return not all(ids.says(names.PATIENT) for ids in self._sides)
        if all(ids.is_named or not ids.are_numbers for ids in self._sides) or self.is_same_name:
            return False
        # Numbers without such a name must mostly match, and be long unless the user has named one side.
        is_vouched = any(ids.is_stated for ids in self._sides) or not any(
            ids.are_small for ids in self._sides
        )
        mostly_match = self.matches > min(ids.distinct for ids in self._sides) / 2
        return not (is_vouched and mostly_match and all(ids.are_unique for ids in self._sides))

    @cached_property
    def trust(self) -> Trust:
        """How far the two sides can be taken for the same id, going by the columns' names and by whether such
        values could match anyway."""
        named = [ids.is_named and not ids.says(names.COUNTER) for ids in self._sides]
        if self.matches < _LEAST_MATCHES or self._are_no_ids:
            return Trust.NONE
        if all(ids.follow_the_rows for ids in self._sides):
            return Trust.SAME_ORDER if self._are_of_persons else Trust.ACCIDENT
        are_small = any(ids.are_small for ids in self._sides)
        if self._are_of_persons or (self.is_same_name and all(named) and not are_small):
            return Trust.NAMED_ID
        if are_small:
            return Trust.SAME_NAME if self.is_same_name else Trust.ACCIDENT
        return Trust.ID if self.is_same_name or any(named) else Trust.VALUES

    @property
    def rank(self) -> tuple[int, ...]:
        """A key for sorting pairings, in which higher is likelier to be the right join."""
        if self.trust == Trust.ACCIDENT:
            of_patients = sum(ids.says(names.PATIENT) - ids.says(names.OF_A_TUBE) for ids in self._sides)
            return self.trust, not self.ours.are_small, of_patients, self.matches
        return self.trust, not self.ours.are_small, self.completeness

    @property
    def is_only_a_count(self) -> bool:
        """Whether the ids are 1…n in either file, or a running label under such a name as "No."."""
        is_counter = self.trust == Trust.ACCIDENT and any(ids.says(names.COUNTER) for ids in self._sides)
        return is_counter or any(ids.are_a_count for ids in self._sides)

    def agrees_with(self, other: "Pairing") -> bool:
        """Whether this pairing and the `other` give nearly every patient whom both match the same sample."""
        both = [
            (own, theirs) for own, theirs in zip(self.samples, other.samples, strict=True) if own and theirs
        ]
        same = sum(not set(own).isdisjoint(theirs) for own, theirs in both)
        return (self.theirs.column is None) == (other.theirs.column is None) and same > _AGREEING * len(
            both
        ) > 0


def _named(table: Table, name: str | None, is_stated: bool = False) -> list[Ids]:
    if name is None or not table.has([name]):
        return []
    column = table.column(name)
    return [Ids(str(column.name), texts_of(column), is_stated=is_stated)]


def _refusal(ours: Ids, markers: Table) -> DataError:
    column = max(markers.names[:_FIRST_COLUMNS], key=names.is_an_id)
    header, first = ", ".join(markers.names[:4]), ", ".join(texts_of(markers.frame[column].iloc[:3]))
    return DataError(
        f"The two files do not share their patients' ids. “{ours.column}” begins "
        f"“{', '.join(ours.texts[:3])}”. The markers' header begins “{header}”, and their “{column}” begins "
        f"“{first}”. Check that both files have the same ids."
    )


def _pairings(patients: Table, markers: Table, our_own: list[Ids], their_own: list[Ids]) -> list[Pairing]:
    """Every pairing of the columns that could hold ids. A file's own, if the user has named one, stands for
    all of that file's."""
    ours = our_own or list(id_columns(patients, patients.names[:_COLUMNS]))
    if not ours:
        raise DataError("The patients' table has no column of ids to join the markers by. Name it (join_on).")
    shared = set(map(squeezed, patients.names[:_COLUMNS]))
    later = markers.names[_FIRST_COLUMNS:_COLUMNS]
    wanted = [
        *markers.names[:_FIRST_COLUMNS],
        *(name for name in later if squeezed(name) in shared or names.is_an_id(name)),
    ]
    known = {key for ids in ours for key in ids.keys if key}
    theirs = their_own or [header_ids(markers, known), *id_columns(markers, wanted)]
    return [Pairing(one, other) for other in theirs for one in ours]


def _likeliest(pairings: list[Pairing]) -> Pairing:
    """The most trusted pairing; or one that pairs the same rows but more, as an id does beside a name."""
    best = max(pairings, key=lambda pairing: pairing.rank)
    rivals = [other for other in pairings if other.trust >= Trust.SAME_NAME and other.agrees_with(best)]
    return max([best, *rivals], key=lambda pairing: pairing.completeness)


def _narrowed(pairing: Pairing, patients: Table, markers: Table) -> Pairing:
    """The pairing within a further column of both files, if more samples then match. Ids that recur in both
    may start afresh at each centre, or need the visit too."""
    if pairing.theirs.column is None or pairing.matches == sum(map(bool, pairing.samples)):
        return pairing
    shared = [
        name for name in markers.names[:_COLUMNS] if name != pairing.theirs.column and patients.has([name])
    ]
    narrower = [
        replace(pairing, within=(_named(patients, name)[0], _named(markers, name)[0])) for name in shared
    ]
    # The further column must part the samples, and not lose the patients.
    kept = [
        other for other in narrower if sum(map(bool, other.samples)) > sum(map(bool, pairing.samples)) / 2
    ]
    return max([pairing, *kept], key=lambda other: other.matches)


def pair_ids(patients: Table, markers: Table, join_on: str | None) -> Pairing:
    """The likeliest pairing of the two files' ids; a `DataError` if they share none. `join_on` holds in
    whichever of the files has such a column."""
    our_own, their_own = (_named(table, join_on, is_stated=True) for table in (patients, markers))
    if join_on and not their_own:
        patients.column(join_on)  # a wrong name is an error
    if our_own and their_own and (stated := Pairing(our_own[0], their_own[0])).matches >= _LEAST_MATCHES:
        return _narrowed(stated, patients, markers)
    pairings = _pairings(patients, markers, our_own, [] if our_own else their_own)
    # If the named columns disagree, row numbers must not paper over that.
    least = Trust.VALUES if our_own and their_own else Trust.ACCIDENT
    possible = [pairing for pairing in pairings if pairing.trust >= least]
    if not possible:
        raise _refusal(max((pairing.ours for pairing in pairings), key=lambda ids: ids.is_named), markers)
    return _narrowed(_likeliest(possible), patients, markers)
