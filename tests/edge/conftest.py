import pytest

from tests.support.bench import copy_as_eager, open_bench


@pytest.fixture(scope="session")
def eager_model(simulated_model, tmp_path_factory):
    return copy_as_eager(simulated_model, tmp_path_factory.mktemp("eager") / "model")


@pytest.fixture
def moving(tmp_path, eager_model):
    """A bench whose daemon is armed, and has just given a command."""
    with open_bench(tmp_path, model=eager_model) as bench:
        bench.start_moving()
        yield bench
