"""A stored joint gives the same answers, and says what it cannot do."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import jaxcop as jc
from tests.support import ROOT, normal_data

RAIN = {"rain": np.maximum(normal_data(300)[:, 0], 0), "wind": np.exp(normal_data(300)[:, 1])}
COUNTS = RAIN | {"rain": np.round(3 * RAIN["rain"])}


def loaded(joint):
    return jc.from_dict(json.loads(json.dumps(joint.to_dict(), sort_keys=True, allow_nan=False)))


def example():
    return json.loads((ROOT / "tests" / "stored" / "joint-6.json").read_text())


@pytest.mark.parametrize(
    ("margins", "options"),
    [
        ([None, "pareto-tails"], {"data": RAIN, "weights": np.linspace(1, 3, 300)}),
        (["gamma", "gev"], {"data": RAIN, "censored": {"wind": np.arange(300) % 40 == 0}}),
        (["geom", None], {"data": COUNTS | {"rain": COUNTS["rain"] + 1}}),
        ({"rain": stats.poisson(2, loc=-1), "wind": stats.lognorm(0.5, scale=2)}, {}),
        ([stats.norm, RAIN["wind"]], {}),
    ],
    ids=["observed", "fitted", "counts", "given", "unfrozen"],
)
def test_a_stored_joint_gives_the_same_answers(margins, options):
    joint = jc.Joint(jc.Gumbel(2.0), margins, **options)
    again = loaded(joint)
    assert again.to_dict() == joint.to_dict()
    assert (repr(again), repr(again.margins)) == (repr(joint), repr(joint.margins))
    for answer in (
        lambda joint: joint.return_period([[1, 2], [2, 3]]),
        lambda joint: joint.sample(50, {1: 2.0}, rng=0),
        lambda joint: str(joint.risk(0.8, lambda x: np.minimum(np.sum(x, 1), 3), n_resamples=256)),
    ):
        assert_array_equal(answer(again), answer(joint))


def test_the_stored_example_keeps_its_margins():
    joint = jc.from_dict(example())
    assert joint.margins["cost"].ppf(0.9) == stats.lognorm(0.5, scale=100).ppf(0.9)
    assert list(joint.sample(5, rng=0)["grade"].cat.categories) == ["low", "mid", "high"]
    assert joint.margins["wind"].params["threshold"] == 1.2


def test_a_stored_series_cannot_count_storms_or_give_an_interval():
    days = jc.Sample(RAIN, time_series=True)
    joint = loaded(jc.Joint(jc.Gumbel(2.0), days))
    with pytest.warns(jc.JaxcopWarning, match="stored from a time series"):
        joint.return_period([1, 2])
    with pytest.raises(ValueError, match="this joint lacks, as a stored one does"):
        joint.return_period([1, 2], storm_gap=2)
    with pytest.raises(ValueError, match="a stored joint keeps neither"):
        joint.confidence_interval(lambda joint: joint.cdf([1, 2]))


def my_margin(values):
    return stats.lognorm(*stats.lognorm.fit(values, floc=0))


class MyNormal(type(stats.norm)):
    def _cdf(self, x):
        return super()._cdf(2 * x)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: jc.Joint(jc.Frank(3.0), [None, my_margin], data=RAIN), "'wind'.*my_margin"),
        (
            lambda: jc.Joint(jc.Frank(3.0), [stats.norm(), MyNormal(name="norm")()]),
            "1 is a MyNormal",
        ),
        (lambda: jc.Joint(jc.BetaCopula(normal_data()), normal_data()), "BetaCopula cannot"),
        (
            lambda: jc.Joint(
                jc.Frank(3.0), pd.DataFrame(RAIN).assign(wind=lambda x: pd.qcut(x["wind"], 9))
            ),
            "categories of column 'wind'",
        ),
    ],
)
def test_code_is_refused_by_name(build, message):
    with pytest.raises(ValueError, match=message):
        build().to_dict()


@pytest.mark.parametrize(
    ("column", "damage", "message"),
    [
        (0, lambda x: x["arguments"].pop("a"), "'arguments' of column 'rain' must have the keys"),
        (
            0,
            lambda x: x["arguments"].update(scale=-1),
            "'arguments' of column 'rain' must be valid",
        ),
        (0, lambda x: x.update(family="gama"), "unknown margin 'gama' for column 'rain'"),
        (0, lambda x: x.update(zeros=2), "'zeros' of column 'rain'"),
        (1, lambda x: x.pop("tails"), "'margins': 'tails' is missing"),
        (1, lambda x: x["tails"][0].pop(), "'margins': 'tails': expected a list of"),
        (1, lambda x: x["tails"].reverse(), "'tails' of column 'wind'"),
        (1, lambda x: x["values"].pop(), "'steps' of column 'wind' must be one more"),
        (1, lambda x: x["values"].reverse(), "'values' of column 'wind'"),
        (1, lambda x: x["steps"].reverse(), "'steps' of column 'wind' must rise"),
        (2, lambda x: x["categories"].pop(), "'categories' of column 'grade'"),
        (3, lambda x: x.update(source="mine"), "'margins': 'source': expected one of"),
    ],
)
def test_damage_to_a_margin_is_named(column, damage, message):
    stored = example()
    damage(stored["margins"][column])
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        jc.from_dict(stored)


@pytest.mark.parametrize("field", ["columns", "margins"])
def test_a_lost_column_is_named(field):
    stored = example()
    stored[field].pop()
    with pytest.raises(ValueError, match="'columns' and 'margins' must each have 4"):
        jc.from_dict(stored)
