"""The built-in kernels."""

from nok.models.kernels import GaussianKernel, Kernel, PowerKernel

__all__ = ["GaussianKernel", "Kernel", "PowerKernel"]
