"""The parts of a circuit that was saved before some of their fields existed, as they ran then."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dendmem.cells import PointNeuron
from dendmem.networks.keys import content_digest, usual_key
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.site_rules import SiteRule


def upgraded(parts: Sequence[Any], saved: Sequence[dict[str, Any]]) -> list[Any]:
    """Give each part what its JSON, in `saved`, lacks."""
    found = list(parts)
    alike = defaultdict(list)
    for k, (part, fields) in enumerate(zip(parts, saved, strict=True)):
        if isinstance(part, Population) and isinstance(part.cell, PointNeuron):
            found[k] = part if ".v_init" in fields[".cell"] else _from_leak_reversal(part)
        has_key = isinstance(part, Drive | Projection) and not isinstance(
            getattr(part, "rule", None), SiteRule
        )
        if has_key and ".stream" not in fields:
            alike[part.to, usual_key(part)].append(k)
    for indices in (indices for indices in alike.values() if len(indices) > 1):  # numbered by their content
        for stream, k in enumerate(sorted(indices, key=lambda k: content_digest(parts[k]))):
            found[k] = replace(parts[k], stream=stream)
    return found


def _from_leak_reversal(population: Population) -> Population:
    cell: Any = population.cell
    varied = dict(population.varied)
    if "e_leak" in varied:
        varied["v_init"] = varied["e_leak"]
    return replace(population, cell=replace(cell, v_init=cell.e_leak), varied=varied)
