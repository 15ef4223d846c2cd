"""The recognition memory of Wu et al. 2019."""

import dendmem.compat.wu  # noqa: F401
