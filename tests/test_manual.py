"""The examples run without a warning, and print what the manual says that they print."""

import re

import jax
import pytest

from experiments.manual import PAGES, with_fresh_output

QUICK = {"tutorial.md", "formats.md", "plots.md"}
DECIMAL = re.compile(r"(-?\d+\.\d+)")


def assert_same_but_for_rounding(printed, shown):
    """Another compiler may move a last digit, or one replicate across a statistic."""
    printed, shown = (DECIMAL.split(text) for text in (printed, shown))
    assert [text.split() for text in printed[::2]] == [text.split() for text in shown[::2]]
    for found, number in zip(printed[1::2], shown[1::2], strict=True):
        unit = 10.0 ** -len(number.partition(".")[2])
        assert float(found) == pytest.approx(float(number), rel=1e-5, abs=1.5 * unit)


def test_another_output_is_noticed():
    for other in ("p 0.043", "q 0.041"):
        with pytest.raises(AssertionError):
            assert_same_but_for_rounding("p 0.041", other)


@pytest.mark.parametrize(
    "page", [pytest.param(page, marks=() if page in QUICK else pytest.mark.slow) for page in PAGES]
)
def test_a_page_shows_what_its_examples_print(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = PAGES[page].read_text()
    with jax.enable_x64(False):
        assert_same_but_for_rounding(with_fresh_output(shown), shown)
