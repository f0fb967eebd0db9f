"""A comparison is in the order of its p-values, but names its model by AIC."""

import dataclasses
import json

import pytest

import jaxcop as jc
from tests.support import ROOT

ROW = jc.from_dict(json.loads((ROOT / "tests" / "stored" / "comparison-1.json").read_text())).best


def comparison(pvalues):
    """The AIC falls from row to row."""
    rows = [
        dataclasses.replace(ROW, family=name, pvalue=p, fit=dataclasses.replace(ROW.fit, aic=-k))
        for k, (name, p) in enumerate(zip("abc", pvalues, strict=True))
    ]
    return jc.Comparison(tuple(rows))


@pytest.mark.parametrize(
    ("pvalues", "model"),
    [((0.04, 0.01, 0.001), "c"), ((0.9, 0.2, 0.01), "b"), ((0.9, 0.01, 0.01), "a")],
)
def test_the_model_has_the_smallest_aic_of_those_not_rejected(pvalues, model):
    table = comparison(pvalues)
    assert table.best.family == "a"
    assert (f"Selected model: {model}, with the smallest AIC" in str(table)) == (model != "a")
    pairs = jc.PairComparison((table,), ("a", "b", "c"), "bh")
    assert str(pairs).splitlines()[3].split()[2] == model
