"""Whatever a visitor has done, a page shows what Python computes afresh from their data and settings.

The walker keeps its own note of which file is loaded and which markers were screened, so that the workspace
is not its own witness.
"""

import html
import itertools
import random
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import streamlit
from streamlit.testing.v1 import AppTest

import cutlens
from cutlens.components.results.diagnostics.diagnosis import diagnose
from cutlens.components.state import loading
from cutlens.components.state.choices import Source
from cutlens.components.state.memo import run_here
from cutlens.components.widgets import navigation, routes, session
from cutlens.components.widgets.housekeeping import VISITS

MARKERS = ["alpha", "beta", "gamma", "delta"]
ROUNDS = 3


def cohort(seed, n=180):
    """Every file has the same columns, so a result left over from another would pass for its own."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(np.exp(rng.normal(2, 0.3, (n, 4))).round(2), columns=MARKERS)
    frame["age"] = (40 + 2 * frame.alpha + rng.normal(0, 4, n)).round()
    frame["arm"] = rng.integers(0, 2, n)
    death = rng.exponential(30 / np.exp(1.2 * (frame.alpha > 7.5) - frame.arm * (frame.beta > 7)))
    lost = rng.uniform(20, 60, n)
    frame["months"] = np.ceil(np.minimum(death, lost))
    frame["status"] = (death < lost).astype(int)
    frame["relapse"] = np.where(rng.random(n) < 0.8, frame.status, 1 - frame.status)
    return frame


COHORTS = {f"ward-{seed}.csv": cohort(seed) for seed in range(3)}
ROLES = {
    "marker": MARKERS,
    "covariates": [(), ("age",)],
    "treatment": [None, "arm"],
    "event": ["status", "relapse"],
    "transform": ["none", "log"],
    "landmark": [None, 3],
    "at_most": [{}, {"age": 62}],
}


def source(name):
    return Source(name, COHORTS[name].to_csv(index=False).encode())


def app():
    from cutlens.components.widgets.navigation import main

    main()


@dataclass(frozen=True)
class Known:
    """What the walker knows of the study on show."""

    file: str
    load: object = field(default_factory=object)  # tells two loads of one file apart
    other: str | None = None
    screened: frozenset = frozenset()
    picked: frozenset = frozenset()
    roles: dict = field(default_factory=dict)
    only_other: bool = False


class Walker:
    def __init__(self, seed, monkeypatch):
        self.random, self.token, self.monkeypatch = random.Random(seed), f"walk-{seed}", monkeypatch
        self.visit, self.seen = VISITS.of(self.token), Counter()
        self.known = self.before = self.rule = self.saved = None
        self.method = "step"
        monkeypatch.setattr(session, "run_with_bar", run_here)
        self.load()

    @property
    def roles(self):
        return {name: self.visit.workspace.get(name) for name in (*ROLES, "time")}

    def fresh(self, method, **settings):
        return cutlens.analyze(COHORTS[self.known.file], method, **self.roles, resamples=19, **settings)

    def fresh_screen(self, markers, interaction):
        roles = {name: role for name, role in self.roles.items() if name not in ("marker", "transform")}
        return cutlens.screen(COHORTS[self.known.file], markers=markers, interaction=interaction, **roles)

    def page(self, route):
        """The words of a page, in a new tab, as after a reload."""
        selected = SimpleNamespace(run=routes._renderer(route), url_path=route)
        self.monkeypatch.setattr(streamlit, "navigation", lambda *_, **__: selected)
        tab = AppTest.from_function(app, default_timeout=120)
        tab.session_state["token"] = self.token
        assert not tab.run().exception
        return html.unescape(re.sub("<[^>]+>", "", " ".join(part.value for part in tab.markdown)))

    def shows(self, route, answer):
        said, short = self.page(route), answer.summary or answer
        for words in [short.headline, *(row.text for row in getattr(short, "rows", ()))]:
            assert words in said
        self.seen[route] += 1
        return said

    def replace_study(self, known, only_other=False):
        self.before = self.known and replace(self.known, roles=self.roles, only_other=only_other)
        self.known = known

    # The actions

    def load(self):
        name = self.random.choice(list(COHORTS))
        self.replace_study(Known(name))
        loading.load_file(self.visit, source(name))
        self.visit.workspace.change(
            marker="alpha", time="months", event="status", treatment=None, covariates=(), resamples=19
        )

    def fail_to_load(self):
        bad = Source("bad", self.random.choice([b" ", b"one\n1\n2\n", b'{"format": "cutlens-rule"}']))
        load = self.random.choice([loading.load_file, loading.load_other_patients, loading.open_rule])
        roles = self.roles
        with pytest.raises(cutlens.CutlensError):
            load(self.visit, bad)
        assert self.roles == roles

    def undo(self):
        if self.before:
            now, back = replace(self.known, roles=self.roles), self.before
            if back.load is now.load:
                back = replace(back, screened=now.screened, picked=now.picked)
            self.replace_study(replace(now, other=back.other) if back.only_other else back, back.only_other)
            loading.undo(self.visit)
            assert self.roles == self.known.roles
            self.seen["undo"] += 1

    def change_a_role(self):
        role = self.random.choice(["marker", *ROLES])
        value = self.random.choice([value for value in ROLES[role] if value != self.roles[role]])
        self.visit.workspace.change(**{role: value})
        if role == "marker" and value in self.known.screened:
            self.known = replace(self.known, picked=self.known.picked | {value})

    def change_the_shape(self):
        self.method = self.random.choice(["step", "hinge", "auto"])

    def screen_a_few(self):
        self.screen(sorted({self.roles["marker"], self.random.choice(MARKERS)}))

    def screen(self, markers=MARKERS):
        interaction = bool(self.roles["treatment"]) and self.random.random() < 0.5
        self.visit.workspace.change(screen_markers=markers, screen_interaction=interaction)
        found = self.fresh_screen(markers, interaction)
        self.shows("screen", found.presenter.answer())
        winner = next(iter(found.fit.markers))
        self.visit.workspace.change(marker=winner)
        known = self.known
        self.known = replace(known, screened=known.screened | set(markers), picked=known.picked | {winner})

    def lock(self):
        self.check_the_validation()
        self.rule = self.fresh("hinge").rule if self.random.random() < 0.7 else None
        loading.open_rule(self.visit, self.rule and Source("rule.json", self.rule.to_json().encode()))
        self.check_the_validation()

    def validate(self):
        if self.known.other:
            self.check_the_validation()
            self.replace_study(self.known, only_other=True)
        unused = [name for name in COHORTS if name not in (self.known.file, self.known.other)]
        self.known = replace(self.known, other=self.random.choice(unused))
        loading.load_other_patients(self.visit, source(self.known.other))
        self.check_the_validation()

    def save_or_reopen(self):
        if self.saved is None:
            self.saved = self.roles, cutlens.SavedAnalysis.of(self.fresh("step")).to_json()
            return
        (roles, text), self.saved = self.saved, None
        self.replace_study(self.known)
        loading.load_file(self.visit, Source("saved.json", text.encode()))
        assert self.roles == roles

    # The checks

    def pick_on_show(self):
        analysis = self.visit.workspace.analysis("step")
        return {name: getattr(analysis, name) for name in ("screened_from", "screened_q", "screened_for")}

    def check_the_validation(self):
        if not self.known.other:
            return
        self.visit.workspace.change(rule_method="step")
        rule = self.rule or self.fresh("step", **self.pick_on_show()).rule
        self.shows("validate", cutlens.validate(rule, COHORTS[self.known.other]).presenter.answer())

    def check_the_pick(self, said):
        """A marker that was picked says so, and any q is that of all the markers tried, as things stand."""
        marker, screened = self.roles["marker"], self.known.screened
        if marker not in self.known.picked or len(screened) == 1:
            assert "was picked from" not in said
            return
        assert f"“{marker}” was picked from {len(screened)} markers" in said
        shown = re.search(r"its link to the (outcome|treatment)[^(]*\(q ([=<]) ([\d.]+)\)", said)
        assert bool(shown) != ("Its q is out of date" in said)
        self.seen["q" if shown else "q out of date"] += 1
        if shown:
            q = self.fresh_screen(sorted(screened), shown[1] == "treatment").fit.markers[marker].q
            assert q < 0.001 if shown[2] == "<" else f"{q:.3f}" == shown[3]

    def look(self):
        route = self.random.choice(["threshold", "report", "diagnostics"])
        self.visit.workspace.choose_model(self.method)
        result = self.fresh(self.method, **self.pick_on_show())
        if route == "diagnostics":
            self.shows(route, diagnose(result.presenter).answer)
        else:
            self.check_the_pick(self.shows(route, result.presenter.answer()))


ACTIONS = {
    Walker.load: 1,
    Walker.fail_to_load: 1,
    Walker.undo: 2,
    Walker.change_a_role: 5,
    Walker.change_the_shape: 1,
    Walker.screen: 2,
    Walker.screen_a_few: 1,
    Walker.lock: 1,
    Walker.validate: 2,
    Walker.save_or_reopen: 2,
}


def walk(seed, monkeypatch, rounds=ROUNDS):
    """Each round takes every action so many times, in a random order."""
    walker, one_round = Walker(seed, monkeypatch), list(Counter(ACTIONS).elements())
    orders = [walker.random.sample(one_round, len(one_round)) for _ in range(rounds)]
    for action in itertools.chain(*orders):
        print(action.__name__, walker.known.file, walker.roles)  # the way to a failure
        action(walker)
        assert walker.visit.workspace.source.name == walker.known.file
        walker.look()
    return walker.seen


@pytest.mark.slow
def test_a_page_never_shows_a_result_of_other_data_or_settings(monkeypatch):
    seen = walk(0, monkeypatch)
    assert set(seen) == {
        "threshold",
        "report",
        "diagnostics",
        "screen",
        "validate",
        "undo",
        "q",
        "q out of date",
    }


def validated(name, monkeypatch, shape):
    walker = Walker(name, monkeypatch)
    walker.visit.workspace.change(shape=shape)
    walker.page("threshold")
    other = next(file for file in COHORTS if file != walker.known.file)
    loading.load_other_patients(walker.visit, source(other))
    walker.page("validate")
    return walker


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"shape": "auto"}, {"by": "arm"}, {"marker_name": "albumin"}])
def test_a_validation_stays_in_the_report_while_its_rule_is_the_same(change, monkeypatch):
    walker = validated(str(change), monkeypatch, "hinge below")
    walker.visit.workspace.change(**change)
    walker.page("threshold")
    assert "leaves out" not in walker.page("report")
    assert len(walker.visit.workspace.findings.validated) == 1
    assert walker.visit.workspace.findings.sides["hinge"] == "below"


@pytest.mark.slow
def test_the_report_tries_no_rule_by_itself_and_quotes_the_verdict_that_it_leaves_out(monkeypatch):
    walker = validated("another rule", monkeypatch, "step")
    walker.visit.workspace.change(covariates=("age",))
    said = walker.page("report")
    (verdict,) = walker.visit.workspace.findings.validated.values()
    assert "leaves out 1 earlier validation" in said
    assert verdict.headline in said


@pytest.mark.slow
def test_a_decision_leads_only_once_its_level_is_set(monkeypatch):
    walker = Walker("passing by", monkeypatch)
    for route in ("threshold", "decide"):
        walker.page(route)
    assert walker.visit.workspace.findings.model == "auto"
    assert "the program's starting value" in walker.page("report")
    walker.visit.workspace.change(risk=0.4)
    walker.page("decide")
    assert walker.visit.workspace.findings.model == "decision"


@pytest.mark.parametrize("change", ["marker", "file"])
def test_a_page_is_drawn_again_if_another_tab_changes_the_study_meanwhile(change, monkeypatch):
    walker = Walker(change, monkeypatch)
    changes = {"marker": lambda: walker.visit.workspace.change(marker="beta"), "file": walker.load}
    walker.visit.workspace.change(marker="gamma")
    assert "gamma" in walker.page("explore")  # which leaves no slow work to cause another drawing

    # The data line is drawn after the answer.
    monkeypatch.setattr(navigation, "data_line", lambda _: changes.pop(change, list)())
    said = walker.page("explore")
    assert walker.roles["marker"] in said
    assert "gamma" not in said
