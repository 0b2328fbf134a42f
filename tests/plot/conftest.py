import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def default_style_and_no_figures_left():
    """Other tests import Ubermag's discretisedfield, which gives the whole process a style with larger letters."""
    with plt.style.context("default"):
        yield
    plt.close("all")
