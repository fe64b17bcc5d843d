import pytest

import nok


class AnyShare(nok.Model):
    """The binary model without its limit of ω ≤ ½."""

    def _rules(self):
        return {}


@pytest.fixture
def classical():
    """The classical model with ε = 0.1, at which patterns set in at γ = 81000."""

    def model(omega, gamma):
        local = {"kernel": nok.PowerKernel(delta=0), "indicator": "linear", "penalty": 1e5}
        return AnyShare(epsilon=0.1, omega=omega, gamma=gamma, **local)

    return model
