"""Kernel smoothing: local regression, conditional variances, and smoothed VaR and ES.

The kernel is Gaussian throughout, so a bandwidth is a standard deviation in the units of the
variable that it smooths.
"""

from tailbook.smoothing._bandwidth import rule_of_thumb
from tailbook.smoothing._regression import KernelFit, regress
from tailbook.smoothing._tail import KernelTail, kernel_tail
from tailbook.smoothing._variance import local_variance

__all__ = ["KernelFit", "KernelTail", "kernel_tail", "local_variance", "regress", "rule_of_thumb"]
