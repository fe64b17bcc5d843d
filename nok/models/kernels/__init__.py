"""The kernels of the nonlocal operator: the built-in ones, and the way in for any other."""

from nok.models.kernels.checked import as_kernel
from nok.models.kernels.density import DensityKernel
from nok.models.kernels.fractional import FractionalKernel
from nok.models.kernels.gaussian import GaussianKernel
from nok.models.kernels.kernel import Kernel
from nok.models.kernels.power import PowerKernel
from nok.models.kernels.spherical import kernel_on

__all__ = [
    "DensityKernel",
    "FractionalKernel",
    "GaussianKernel",
    "Kernel",
    "PowerKernel",
    "as_kernel",
    "kernel_on",
]
