"""The search for miscalibration makes the samples that it says, and finds a planted fault."""

import warnings
from itertools import count

import numpy as np
import pytest
from scipy import stats

import jaxcop as jc
from experiments import common
from experiments.calibration.search import ledger, samples, trials
from experiments.calibration.search.__main__ import main, propose
from experiments.calibration.search.procedures import PROCEDURES, Procedure
from experiments.calibration.search.scenarios import FAMILIES, Scenario
from jaxcop.families.names import FAMILIES as LIBRARY_FAMILIES


def test_every_family_is_searched():
    assert LIBRARY_FAMILIES.keys() - FAMILIES.keys() == {"independence"}


def test_the_proposals_span_the_space():
    rng = np.random.default_rng(0)
    names, scenarios = zip(
        *(propose(list(PROCEDURES), [], rng, {}) for _ in range(2000)), strict=True
    )
    assert set(names) == PROCEDURES.keys()
    values = dict(zip(Scenario._fields, map(set, zip(*scenarios, strict=True)), strict=True))
    assert (min(values["tau"]), max(values["tau"])) == (-0.99, 0.99)
    assert min(values["n"]) < 35 < 4500 < max(values["n"])
    assert values["columns"] == set(range(2, 11))
    assert values["ties"] == samples.TIES.keys()
    assert all(len(drawn) > 1 for drawn in values.values())


@pytest.mark.parametrize(
    "features", [{}, {"autocorrelation": 0.7}, {"cluster_size": 4.0}, {"weights": "informative"}]
)
def test_the_rows_have_the_copula_whatever_the_design(features):
    scenario = Scenario("clayton", -0.5, 5000, **features)
    sample = samples.sample_of(scenario, np.random.default_rng(0))
    assert jc.fit(sample, scenario.family_name).params["theta"] == pytest.approx(2, abs=0.25)


def plant(monkeypatch, rate, warns=False):
    """A procedure that is wrong at this rate with clusters, and otherwise right."""

    def errs(scenario, rng):
        if warns and scenario.cluster_size:
            warnings.warn("clusters", jc.JaxcopWarning, stacklevel=1)
        return rng.random() < (rate if scenario.cluster_size else 0.05)

    monkeypatch.setitem(PROCEDURES, "planted", Procedure(errs))
    monkeypatch.setattr("jax.clear_caches", lambda: None)


def search(folder, scenarios):
    arguments = ["--only", "planted", "--output", str(folder), "--scenarios", str(scenarios)]
    return main(arguments), common.read_csv(folder / "search-0.csv")


def test_a_planted_fault_is_found_and_nothing_else(tmp_path, monkeypatch, capsys):
    plant(monkeypatch, 0.25)
    status, rows = search(tmp_path, 40)
    failures = [row for row in rows if row["verdict"] == "fails"]
    assert status == 1
    assert len(failures) >= 5
    assert all(ledger.scenario_of(row).cluster_size for row in failures)
    assert ledger.script_for(failures[0]) in capsys.readouterr().out
    exec(ledger.script_for(failures[0]), {})
    wrong = int(capsys.readouterr().out.split("wrong=")[1].split(",")[0])
    assert stats.binomtest(wrong, 200, 0.25).pvalue > 0.001


def test_an_error_with_a_warning_is_no_failure(tmp_path, monkeypatch):
    plant(monkeypatch, 0.9, warns=True)
    status, rows = search(tmp_path, 20)
    assert (status, {row["verdict"] for row in rows}) == (0, {"passes", "warns"})


def test_a_search_resumes_where_it_stopped(tmp_path, monkeypatch):
    plant(monkeypatch, 0.25)
    search(tmp_path / "in parts", 6)
    resumed, whole = (search(tmp_path / name, 12)[1] for name in ("in parts", "at once"))
    assert [row | {"seconds": 0} for row in resumed] == [row | {"seconds": 0} for row in whole]


def test_a_crash_is_not_a_refusal(monkeypatch):
    monkeypatch.setitem(PROCEDURES, "planted", Procedure(lambda scenario, rng: 1 / 0))
    assert trials.verdict(trials.screen("planted", Scenario("t", 0.5, 50), [0]), None) == "crashes"


def test_a_call_that_never_ends_is_given_up(monkeypatch):
    monkeypatch.setitem(PROCEDURES, "endless", Procedure(lambda *_: any(x < 0 for x in count())))
    monkeypatch.setattr(trials, "_SECONDS_FOR_A_SAMPLE", 0.05)
    screened = trials.screen("endless", Scenario("gaussian", 0.5, 100), [0])
    assert (screened.samples, trials.verdict(screened, None)) == (1, "stalls")
