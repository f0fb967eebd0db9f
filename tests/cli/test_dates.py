"""Dates in any spelling put the rows in order, or are refused."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.cli.test_reader import read

DAYS = [datetime.datetime(1999, 12, 20, 15, 30) + datetime.timedelta(3 * k) for k in range(30)]


def prices(dates, name="when"):
    """Row k has the price exp(k^2 / 100), so the log returns are (2 k + 1) / 100."""
    rows = [f"{date};{np.exp(k * k / 100)};{2.5 + k % 3}" for k, date in enumerate(dates)]
    return ["\n".join([f"{name};a;b", *listed]) for listed in (rows, rows[::-1])]


def assert_oldest_first(dates):
    for text in prices(dates):
        returns = read(text, returns=True).columns["a"]
        assert_allclose(returns, (2 * np.arange(len(dates) - 1) + 1) / 100)


@pytest.mark.parametrize(
    "form",
    [
        *("%B-%d-%Y", "%b/%d/%Y", "%b. %d, %Y", "%dth of %B %Y", "%Y-%b-%d", "%A %d %B %Y"),
        *("%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%m.%d.%Y", "%d. %m. %Y", "%Y/%m/%d", "%y-%m-%d"),
        *("%d-%b-%y", "%b %d %y", "%d%b%Y", "%d%b%Y:%H:%M:%S", "%a %b %d %H:%M:%S UTC %Y"),
        *("%Y%m%d", "%Y%m%d %H:%M", "%m/%d/%y %I:%M %p EST", "%Y-%m-%dT%H:%M:%SZ"),
    ],
)
def test_days_in_any_spelling(form):
    dates = [day.strftime(form) for day in DAYS]
    assert_oldest_first(dates)
    covariate = read(prices(dates)[0], covariates=["when"]).design["covariates"]["when"]
    assert_array_equal(covariate.astype("datetime64[D]"), np.array(DAYS, "datetime64[D]"))


@pytest.mark.parametrize("form", ["%b-%y", "%YM%m", "%m/%Y", "%Y %b", "%B, %Y", "01/%m/%Y"])
def test_months_in_any_spelling(form):
    months = np.arange("1969-11", "2001-03", 13, "datetime64[M]").tolist()
    assert_oldest_first([month.strftime(form) for month in months])


def test_a_missing_date_does_not_hide_the_order():
    assert_oldest_first(["2021-03-01", "", "2021-03-03", "NA", "2021-03-05"])


def test_the_reading_that_has_the_rows_in_order_is_taken():
    assert_oldest_first(["04/01/2021", "01/02/2021", "01/03/2021", "03/05/2021"])
    assert_oldest_first(["12.01.2021", "11.02.2021", "10.03.2021"])


@pytest.mark.parametrize("options", [{"returns": True}, {"covariates": ["when"]}])
@pytest.mark.parametrize(
    "dates", [["12/01/2021", "11/02/2021", "10/03/2021"], ["2-5-2021", "4-6-2021", "3-1-2021"]]
)
def test_a_day_and_month_that_change_the_order_are_refused(dates, options):
    text = prices(dates)[0]
    with pytest.raises(ValueError, match=f"'{dates[0]}', whose day and month can be read either"):
        read(text, **options)
    assert list(read(text).columns) == ["a", "b"]


@pytest.mark.parametrize(
    ("name", "dates", "cause"),
    [
        ("when", ["3. März 2021", "4. März 2021", "5. März 2021"], "'3. März 2021' cannot"),
        ("when", ["2021年3月3日", "2021年3月4日", "2021年3月5日"], "cannot be read"),
        ("when", ["2021-02-27", "2021-02-28", "2021-02-30"], "'2021-02-30' cannot"),
        ("when", ["13/01/2021", "01/14/2021", "15/01/2021"], "not written in one way"),
        ("Date", ["Mar 3", "Mar 4", "Mar 5"], "'Mar 3' cannot"),
    ],
)
def test_returns_do_not_guess_the_order_of_unreadable_dates(name, dates, cause):
    text = prices(dates, name)[0]
    with pytest.raises(ValueError, match=f"looks like dates, but .*{cause}"):
        read(text, returns=True)
    assert list(read(text).columns) == ["a", "b"]


def test_another_column_may_show_the_order():
    text = "date;year;a;b\n5. März 21;2021;4;1\n5. März 20;2020;2;3\n5. März 19;2019;1;2\n"
    assert_allclose(read(text, returns=True).columns["a"], np.log([2, 2]))


@pytest.mark.parametrize(
    "labels",
    [["Mon", "Tue"], ["May", "March"], ["1-5", "6-10"], ["H1 2020", "H2 2020"], ["A-2021-7", "B"]],
)
def test_labels_are_not_dates(labels):
    text = prices(labels * 2)[0]
    assert read(text, covariates=["when"]).design["covariates"]["when"].tolist() == labels * 2
    assert "taking the first row for the oldest" in read(text, returns=True).notes[-1]
