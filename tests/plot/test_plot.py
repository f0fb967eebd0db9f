import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from tests.support import normal_data, scaled_ranks


def test_the_points_are_the_ranks_and_keep_their_names():
    frame = pd.DataFrame(normal_data(levels=5), columns=["cost in $", "$x$"]).astype("Int64")
    ax = jc.plot.pseudo_obs(frame, pair=["$x$", 0])
    distinct = np.unique(scaled_ranks(normal_data(levels=5))[:, ::-1], axis=0)
    assert_allclose(ax.collections[0].get_offsets(), distinct)
    assert ax.get_xlabel() == r"u: rank of \$x\$"
    ax.figure.canvas.draw()
    assert jc.plot.contour(jc.EmpiricalCopula(frame.to_numpy(float)), "cdf", ax=ax) is ax


def test_contours_lie_at_their_levels_the_right_way_round():
    skewed = jc.Khoudraji(jc.Clayton(6.0), (0.5, 0))
    (lines,) = jc.plot.contour(skewed, "cdf").collections
    assert_allclose(skewed.cdf(lines.get_paths()[2].vertices[:5]), 0.3, atol=2e-3)


def test_the_misfit_is_small_for_the_true_copula_only():
    data = np.floor(20 * jc.Clayton(2.0).sample(jax.random.key(0), 20_000))
    true, wrong = (
        jc.plot.misfit(data, c).collections[0] for c in (jc.Clayton(2.0), jc.Gumbel(2.0))
    )
    assert max(true.zmax, -true.zmin) < 0.005 < 0.03 < wrong.zmax


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jc.plot.contour(jc.Gumbel(2.0, dim=3)), "two columns"),
        (lambda: jc.plot.pseudo_obs(normal_data(), pair=[0, "z"]), "pair must name"),
        (lambda: jc.plot.comparison(normal_data()), "shows a Comparison"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.slow
def test_the_tail_curves_lie_on_the_true_copulas():
    data = jc.Clayton(2.0).sample(jax.random.key(0), 2000)
    for draw, tolerance in ((jc.plot.tail_dependence, 0.25), (jc.plot.kendall_function, 0.03)):
        observed, _, model = draw(data, jc.Clayton(2.0)).lines
        x, y = observed.get_data()
        assert_allclose(y, np.interp(x, *model.get_data()), atol=tolerance)


def test_contour_labels_and_legends_keep_clear():
    ax = jc.plot.contour(jc.Gumbel(4.0))
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 3
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    ax = jc.plot.pickands(normal_data())
    ax.figure.canvas.draw()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())
