import matplotlib.pyplot as plt
import pytest


@pytest.fixture
def figures():
    """Draw without a window. The backend is set here because notebook kernels need their own."""
    plt.switch_backend("agg")
    yield
    plt.close("all")
