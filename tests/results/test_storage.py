import dataclasses
import json

import numpy as np
import pytest

import jaxcop as jc
from jaxcop.results.storage import Result
from tests.support import ROOT

STORED = sorted((ROOT / "tests" / "stored").glob("*.json"))


def contains(whole, part):
    if isinstance(part, dict):
        return all(
            contains(whole[key], value) for key, value in part.items() if key != "format_version"
        )
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


def test_every_kind_of_result_has_a_stored_example():
    stored = "".join(path.read_text() for path in STORED)
    assert all(f'"kind": "{kind}"' in stored for kind in Result._kinds)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_results_of_every_release_open_whole(path):
    stored = json.loads(path.read_text())
    result = jc.from_dict(stored)
    assert contains(json.loads(json.dumps(result.to_dict(), allow_nan=False)), stored)
    assert isinstance(result, jc.Joint) or len(str(result).splitlines()) > 1


def example(name):
    return json.loads((ROOT / "tests" / "stored" / f"{name}.json").read_text())


def with_keys_in_order(stored, descending):
    return json.loads(
        json.dumps(stored), object_pairs_hook=lambda pairs: dict(sorted(pairs, reverse=descending))
    )


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
@pytest.mark.parametrize("descending", [False, True])
def test_the_order_of_keys_changes_no_result(path, descending):
    stored = example(path.stem)
    result, again = jc.from_dict(stored), jc.from_dict(with_keys_in_order(stored, descending))
    assert str(again) == str(result)
    if isinstance(result, jc.Joint):
        assert repr(again.margins) == repr(result.margins)
    else:
        assert again.to_pandas().equals(result.to_pandas())


@pytest.mark.parametrize("descending", [False, True])
def test_each_coefficient_stays_with_its_covariate(descending):
    terms = {"intercept": 0.2, "age": 0.01, "site[b]": 0.3, "site[a]": -0.1, "df": 5.0}
    stored = example("varying-5") | {
        "copula": {"family": "t", "dim": 2, "params": {"corr": 0.5, "df": 5.0}},
        "params": terms,
        "standard_error": terms,
        "along": ["age", "site"],
        "levels": [[], ["c", "b", "a"]],
        "ranges": [[20, 80], [0, 2]],
    }
    result = jc.from_dict(with_keys_in_order(stored, descending))
    assert list(result.params) == list(result.standard_error) == list(terms)
    assert result.copula_at([50, "b"]).corr == pytest.approx(np.tanh(0.2 + 0.5 + 0.3))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_a_field_that_is_absent_or_of_another_type_is_named(path):
    stored = jc.from_dict(example(path.stem)).to_dict()
    for field in stored.keys() - {"kind", "format_version"}:
        wrong = [[{}], *(["x", {"x": "x"}] if not isinstance(stored[field], str) else [0.5])]
        if field in ("options", "label") or stored[field] is None:  # they may take text
            wrong = wrong[:1]
        without = {key: value for key, value in stored.items() if key != field}
        for damaged in [without, *(stored | {field: value} for value in wrong)]:
            with pytest.raises(ValueError, match=f"damaged in its field '{field}'"):
                jc.from_dict(damaged)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        (
            "fit-vine-5",
            lambda x: x["copula"]["edges"][1][3].update(family="t"),
            "'df' is missing",
        ),
        ("fit-vine-5", lambda x: x["copula"]["edges"].pop(), "'params' must have the keys"),
        ("fit-vine-5", lambda x: x["params"].pop("corr_2"), "'params' must have the keys"),
        ("fit-vine-5", lambda x: x.update(loglik=None), "'loglik': expected a number"),
        ("fit-vine-5", lambda x: x["columns"].pop(), "fields that do not agree"),
        ("fit-ar1-2", lambda x: x["copula"].pop("structure"), "'structure' is missing"),
        ("fit-ar1-2", lambda x: x["copula"].update(family="gauss"), "no family 'gauss'"),
        ("varying-5", lambda x: x["params"].pop("year"), "'params' must have the keys"),
        ("gof-combined-3", lambda x: x["fit"].update(n=0.5), "'fit'.*'n': expected a whole"),
        ("gof-combined-3", lambda x: x.update(fit=example("risk-3")), "of the kind 'fit'"),
        ("gof-combined-3", lambda x: x["null_distribution"].append(None), "list of numbers"),
        ("study-intervals-5", lambda x: x["rows"][0].pop(), "'rows': expected a list of"),
    ],
)
def test_damage_is_no_other_result(name, damage, message):
    stored = example(name)
    damage(stored)
    with pytest.raises(ValueError, match=message):
        jc.from_dict(stored)


def test_infinities_survive_strict_json():
    fit = jc.from_dict(example("comparison-1")).best.fit
    text = json.dumps(dataclasses.replace(fit, loglik=float("-inf")).to_dict(), allow_nan=False)
    assert jc.from_dict(json.loads(text)).loglik == float("-inf")


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"pvalue": 0.3}, "not a jaxcop result"),
        ({"kind": "fit", "format_version": 99}, "upgrade jaxcop"),
        ({"kind": "fit", "format_version": 1}, "incomplete"),
    ],
)
def test_what_cannot_be_read_is_refused(stored, message):
    with pytest.raises(ValueError, match=message):
        jc.from_dict(stored)
