"""A family is compiled once, for any number of rows."""

import jax
import numpy as np
import pytest

import jaxcop as jc
from jaxcop.execution import memory, programs
from tests.support import dry_days

FEW = {"n_resamples": 39, "rng": 0}


@pytest.fixture
def compiled(monkeypatch):
    """The signature, as text, of each program that is built from now on."""
    signatures, load_or_build = [], programs.load_or_build

    def noting(signature, build):
        signatures.append(repr(signature))
        return load_or_build(signature, build)

    monkeypatch.setattr(programs, "MEMORY", memory.Memory())
    monkeypatch.setattr(programs, "load_or_build", noting)
    return signatures


def of_family(signatures, name):
    return [each for each in signatures if f"CustomNode({name}[" in each]


@pytest.mark.parametrize(
    ("family", "name"), [("gumbel", "Gumbel"), ("frank", "Frank"), ("t", "StudentT")]
)
@pytest.mark.usefixtures("on_the_cpu")
def test_after_a_fit_and_a_test_other_rows_compile_nothing_of_the_family(family, name, compiled):
    def heavy_tailed(n):
        return np.asarray(jc.StudentT(0.6, 4.0).sample(jax.random.key(0), n))

    jc.fit(heavy_tailed(60), family)
    jc.gof_test(heavy_tailed(60), family, **FEW)
    assert 3 <= len(of_family(compiled, name)) <= 8
    compiled.clear()
    assert jc.gof_test(heavy_tailed(300), family, **FEW).method == "parametric"
    assert jc.gof_test(heavy_tailed(1300), family, **FEW).method == "multiplier"
    jc.fit(heavy_tailed(5000), family)
    jc.confidence_interval(heavy_tailed(100), family, **FEW)
    jc.cross_validate(heavy_tailed(100), [family], folds=5, rng=0)
    assert compiled  # sorting and counting, for all families
    assert not of_family(compiled, name)


@pytest.mark.usefixtures("on_the_cpu")
def test_wide_ties_of_other_rows_compile_nothing_of_the_family(compiled):
    assert jc.gof_test(dry_days(100), "gaussian", **FEW).fit_method == "censored"
    assert of_family(compiled, "Gaussian")
    compiled.clear()
    jc.gof_test(dry_days(400), "gaussian", **FEW)
    assert not of_family(compiled, "Gaussian")


def test_a_vine_of_other_rows_and_columns_compiles_nothing_of_its_family(compiled):
    def fit(n, dim):
        x = np.random.default_rng(0).multivariate_normal(np.zeros(dim), 1 + np.eye(dim), n)
        return jc.fit(x, jc.VineSearch(["frank"]))

    fit(60, 3)
    assert of_family(compiled, "Frank")
    compiled.clear()
    fit(300, 5)
    assert not of_family(compiled, "Frank")
