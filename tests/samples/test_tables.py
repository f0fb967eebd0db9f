import json

import pandas as pd
import pytest

import jaxcop as jc
from tests.support import ROOT, normal_data


def test_tables_become_frames():
    for name, column in (("comparison", "pvalue"), ("study", "standard_error")):
        result = jc.from_dict(json.loads((ROOT / "tests/stored" / f"{name}-1.json").read_text()))
        assert list(result.to_pandas()[column]) == [getattr(row, column) for row in result]
        assert result._repr_html_().count("<tr>") == len(result) + 1


def test_names_from_a_frame_are_kept_and_escaped():
    frame = pd.DataFrame(normal_data(), columns=["<b>", "a&b"]).assign(c=normal_data(seed=1)[:, 0])
    result = jc.confidence_interval(frame, "spearman_rho", "asymptotic")
    assert list(result.to_pandas()["quantity"]) == ["<b>, a&b", "<b>, c", "a&b, c"]
    assert "<td>&lt;b&gt;, a&amp;b</td>" in result._repr_html_()


# A stored Joint is a distribution, and no result.
RESULTS = sorted({*ROOT.glob("tests/stored/*.json")} - {*ROOT.glob("tests/stored/joint-*.json")})


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.name)
def test_every_result_is_a_table_of_numbers(path):
    result = jc.from_dict(json.loads(path.read_text()))
    frame = result.to_pandas()
    assert len(frame.select_dtypes("number").columns) >= 2
    assert all(frame[name].dtype.kind == "f" for name in {"estimate", "pvalue"} & set(frame))
    assert result._repr_html_().count("<th>") == len(frame.columns)
