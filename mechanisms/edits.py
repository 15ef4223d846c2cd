"""Noticing a user's edit of a mod file whose equations the simulator also has elsewhere."""

import zlib
from functools import cache

from dendmem.mechanisms.build import SOURCES
from dendmem.mechanisms.loading import significant_lines

# The digests of those files, at which they agree with the kernel. A test gives the new number.
IN_THE_KERNEL_TOO = {
    "dm_ampa.mod": 4152787046,
    "dm_dendrite.mod": 2898575914,
    "dm_fast_ampa.mod": 4086811130,
    "dm_fast_exp2syn.mod": 3657455766,
    "dm_fast_nmda.mod": 3871662679,
    "dm_fast_spike.mod": 3190685898,
    "dm_kir.mod": 3837807272,
    "dm_nmda.mod": 3529528446,
    "dm_noise.mod": 1155664328,
    "dm_spike.mod": 2505107145,
}


def digest_of(name: str) -> int:
    """Make a digest of a mod file, without its comments and what it includes."""
    return zlib.crc32("\n".join(significant_lines((SOURCES / name).read_text())).encode())


@cache
def edited_files() -> list[str]:
    """List the mod files that no longer agree with the kernel."""
    return [name for name, digest in IN_THE_KERNEL_TOO.items() if digest_of(name) != digest]
