import dataclasses
import json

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
    assert len(str(result).splitlines()) > 1


def test_infinities_survive_strict_json():
    fit = jc.from_dict(
        json.loads((ROOT / "tests" / "stored" / "comparison-1.json").read_text())
    ).best.fit
    text = json.dumps(dataclasses.replace(fit, loglik=float("-inf")).to_dict(), allow_nan=False)
    assert jc.from_dict(json.loads(text)).loglik == float("-inf")


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"pvalue": 0.3}, "no jaxcop result"),
        ({"kind": "fit", "format_version": 99}, "upgrade jaxcop"),
        ({"kind": "fit", "format_version": 1}, "incomplete"),
    ],
)
def test_what_cannot_be_read_is_refused(stored, message):
    with pytest.raises(ValueError, match=message):
        jc.from_dict(stored)
