"""What the labels of a reported estimate mean: the places whose rate it claims to be.

A label that is null holds for all, except that a null `state` leaves out terminal states, and that with
memory a null `from_state` is for animals with no state before.
"""

import re
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from tests.plain.study import MISSED

NAMES = {
    "group": "group",
    "occasion": "occasion",
    "occasion_label": "time",
    "cohort": "cohort",
    "state": "stratum",
    "to_state": "tostratum",
}


class Labels:
    def __init__(self, family, study, model, rows, options):
        self.family, self.study, self.model, self.rows, self.options = family, study, model, rows, options

    def places_of(self, row):
        """Those of the study's animals or, if none fits, any that the formula can be worked out at."""
        places = self._matching(row, self._actual) or self._matching(row, self._conceivable)
        return [place | (row["covariates"] or {}) for place in places]

    def anyone_sampled(self, row):
        """Whether some animal at risk on the estimate's occasion has no dot there."""
        t = row["occasion"] - 1
        return any(
            animal.first < t <= animal.end and animal.sampled(t) and row["group"] in (None, animal.group)
            for animal in self.study.animals
        )

    @cached_property
    def _actual(self):
        return self._places(self._first_caught(animal, animal.first) for animal in self.study.animals)

    @cached_property
    def _conceivable(self):
        """A report crosses its labels, even into a miss just after marking or a state before the first."""
        one_of_each_group = {animal.group: animal for animal in self.study.animals}.values()
        markings = dict.fromkeys([*self.study.occasions, *(animal.marked for animal in self.study.animals)])
        places = self._places(
            replace(self._first_caught(animal, t), marked=marked)
            for animal in one_of_each_group
            for marked in markings
            for t, occasion in enumerate(self.study.occasions)
            if marked.time <= occasion.time
        )
        places["p"] += [place | {"caught": False} for place in places["p"]]
        places["psi"] += [place | {"before": state} for place in places["psi"] for state in self.model.states]
        places["tau"] += places["phi"]
        return places

    @staticmethod
    def _first_caught(animal, first):
        """The animal without its fate, and without its covariates, since an estimate names its own."""
        history = tuple("1" if t == first else MISSED for t in range(len(animal.history)))
        traits = tuple(trait for trait in animal.traits if trait[0] in ("sex", "site"))
        return replace(animal, history=history, traits=traits, mass=(), lost=False)

    def _places(self, animals):
        distinct = defaultdict(dict)
        for animal in dict.fromkeys(animals):
            for parameter, place in self.family.places(self.study, self.model, animal):
                distinct[parameter][tuple(place.values())] = place
        return defaultdict(list, {parameter: list(each.values()) for parameter, each in distinct.items()})

    def _matching(self, row, all_places):
        parameter = row["parameter"]
        wanted = {name: row[label] for label, name in NAMES.items() if row[label] is not None}
        if row["mixture"] is not None:
            wanted["mixture"] = str(row["mixture"])
        if parameter == "psi" and self.options.get("memory"):
            wanted["before"] = row["from_state"]
        elif row["from_state"] is not None:
            wanted["fromstratum"] = row["from_state"]
        places = [place for place in all_places[parameter] if wanted.items() <= place.items()]

        if parameter == "phi" and row["state"] is None:
            places = [place for place in places if place.get("stratum") not in self.model.terminal]
        if row["age"] is not None:
            # Under a formula that has only tsm, the label leaves out the initial age too.
            age = "age" if re.search(r"\b[Aa]ge\b", self.options[parameter]) else "tsm"
            places = [place for place in places if row["age"] - 1e-9 <= place[age] <= row["last_age"] + 1e-9]
        if row["status"] is not None:
            new_apart = any(each["status"] == "new" for each in self.rows if each["parameter"] == parameter)
            places = [place for place in places if row["status"] in _statuses(place, new_apart)]
        return places


def _statuses(place, new_apart):
    if place["new"] and new_apart:
        return ["new"]
    return ["later", "caught" if place["caught"] else "missed"]
