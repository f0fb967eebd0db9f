import math

import jax
import pytest

from jaxcop.execution import progress
from jaxcop.resampling import precision

PURE_LAYER = {"families", "numerics", "ranks", "estimators", "fitting", "pure"}


@pytest.fixture(autouse=True)
def strict_promotion(request):
    """The pure layer has to work for users who forbid implicit casts and broadcasts."""
    is_pure = request.path.parent.name in PURE_LAYER
    with (
        jax.numpy_dtype_promotion("strict" if is_pure else "standard"),
        jax.numpy_rank_promotion("raise" if is_pure else "allow"),
    ):
        yield


@pytest.fixture(autouse=True)
def float64():
    """Tests run in float64 unless they ask otherwise. Docstring examples keep JAX's default."""
    with jax.enable_x64():
        yield


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """What a command prints is not to depend on how busy the machine is."""
    monkeypatch.setattr(progress, "FIRST_WORD", math.inf)


@pytest.fixture
def exact_replicates():
    """For a test that compares the replicates of a high-level call to their last digits."""
    with precision.exact_replicates():
        yield


@pytest.fixture
def on_the_cpu():
    """For a test of what only a CPU does, on a machine that has a GPU too."""
    with jax.default_device(jax.devices("cpu")[0]):
        yield
