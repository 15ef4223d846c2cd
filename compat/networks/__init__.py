"""Released names of `dendmem.networks`."""

import dendmem.networks  # noqa: F401  # first, because that package in turn imports the modules here
