import jax
import pytest


@pytest.fixture(autouse=True)
def float64():
    """Tests run in float64 unless they ask otherwise. Docstring examples keep JAX's default."""
    with jax.enable_x64():
        yield
