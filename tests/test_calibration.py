"""The manual's table is that of the stored results, and those are what the code gives now."""

import pytest

from experiments import common
from experiments.calibration import summary, table
from tests.support import ROOT

# The README's test command runs this one, and -m slow all procedures.
MARKS = {"kendall_tau": ()}


def test_the_manual_shows_the_stored_table():
    assert "\n".join(summary.lines()) in (ROOT / "docs" / "validation.md").read_text()


def test_every_cell_has_been_run_and_none_fails():
    for name, cells in table.PROCEDURES.items():
        rows = common.read_csv(table.FOLDER / f"{name}.csv")
        assert len(rows) == len(cells), name
        assert [row for row in rows if table.verdict(name, row) == "fails"] == []


def test_a_cell_can_fail():
    assert table.verdict("gof_test", {"errs": 10, "warns": 50, "n_datasets": 1000}) == "fails"


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=MARKS.get(name, (pytest.mark.slow, pytest.mark.levels)))
        for name in table.PROCEDURES
    ],
)
def test_the_quickest_cell_comes_out_as_stored(name):
    rows = zip(common.read_csv(table.FOLDER / f"{name}.csv"), table.PROCEDURES[name], strict=True)
    stored, cell = min(rows, key=lambda pair: int(pair[0]["seconds"]))
    found = table.simulate(cell, "standard", seed=0)
    assert table.verdict(name, found) != "fails"
    # The data and the seeds are the same, so only a few borderline data sets may change sides.
    for rate in ("errs", "warns"):
        assert found[rate] == pytest.approx(float(stored[rate]), abs=0.5)


def test_every_stored_result_names_its_commit():
    results = [*common.HERE.glob("*/results/*.csv"), *table.FOLDER.glob("*.csv")]
    assert results
    for path in results:
        assert f"\n{path.name} " in "\n" + (path.parent / common.STAMPS).read_text(), path
