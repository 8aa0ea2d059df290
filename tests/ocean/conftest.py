import jax
import pytest


@pytest.fixture
def unoptimised():
    """For runs so small that optimising their code would take most of the time."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)
