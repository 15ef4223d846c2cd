"""The self-organising networks of Federer and Zylberberg 2018."""

import dendmem.compat.federer  # noqa: F401
