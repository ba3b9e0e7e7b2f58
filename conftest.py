"""Give tests, and the kernels that nbval starts, the settings under which outputs were stored."""

import os

import matplotlib

from tools.notebooks import KERNEL_ENVIRONMENT

matplotlib.use("agg")
os.environ.update(KERNEL_ENVIRONMENT)
os.environ.pop("MPLBACKEND", None)  # so that the kernels choose inline figures
