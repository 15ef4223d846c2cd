"""Upgrading the parts of a circuit.json of format 1 to today's parts, which run as those did."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, cast

from dendmem.cells import CompartmentalCell, PointNeuron, PublishedCell, Receptor, ReconstructedCell
from dendmem.cells.compartmental import SOMA_MM2
from dendmem.cells.receptors import PlainExponential
from dendmem.networks import site_rules
from dendmem.networks.keys import content_digest, usual_key
from dendmem.networks.parts import Drive, Projection
from dendmem.networks.population import Population
from dendmem.networks.site_rules import SiteRule
from dendmem.networks.stored_names import CLASSES

NOMINAL_HZ = 10  # the mean rate at which a weight in leaks was meant


@dataclass(frozen=True)
class _Wiring:
    """A population's size and the rule that makes its sites, which format 1 could store as its `cells`."""

    cells: int
    rule: SiteRule


@dataclass(frozen=True, kw_only=True)
class ScaledToLeak(Receptor):
    """An ExpSyn whose weight was the conductance, in leaks, while that many `cells` fire at `NOMINAL_HZ`."""

    cells: int


_ONLY_IN_FORMAT_1: dict[str, Callable[..., Any]] = {
    "AllToAllWiring": lambda cells, spread: _Wiring(cells, site_rules.FullyConnected(spread)),
    "AutapseWiring": lambda cells, weights: _Wiring(cells, site_rules.Autaptic(weights)),
    "MatrixWiring": lambda weights: _Wiring(len(weights), site_rules.SiteMatrix(weights)),
    "RingWiring": lambda cells, weights: _Wiring(cells, site_rules.NearestNeighbours(weights)),
    "Unconnected": lambda cells, weights: _Wiring(cells, site_rules.OpenLoop(weights)),
    "UnstructuredWiring": lambda cells, **fields: _Wiring(cells, site_rules.Unstructured(**fields)),
    "WiringRule": lambda wiring: wiring.rule,
    "ScaledToLeak": ScaledToLeak,
}


def class_in_format_1(path: str) -> Callable[..., Any] | None:
    """Find what makes the class with a path such as "dendmem.networks.parts:Drive". Nothing is imported."""
    _, _, name = path.partition(":")
    return CLASSES.get(name) or _ONLY_IN_FORMAT_1.get(name)


def upgraded(parts: Sequence[Any], saved: Sequence[dict[str, Any]]) -> list[Any]:
    """Turn the decoded parts of format 1, whose JSON is in `saved`, into today's."""
    cells = {part.name: part.cell for part in parts if isinstance(part, Population)}
    return [new for part in _with_missing_fields(parts, saved) for new in _in_todays_classes(part, cells)]


def _in_todays_classes(part: Any, cells: dict[str, Any]) -> Iterator[Any]:
    match part:
        case Population(name=name) if isinstance(wiring := part.cells, _Wiring):
            yield replace(part, cells=wiring.cells)
            yield Projection(name, name, wiring.rule, target="sites")
        case Projection(receptor=ScaledToLeak() as scaled):
            fields = asdict(scaled)
            spikes_per_decay = fields.pop("cells") * NOMINAL_HZ * scaled.decay_ms / 1000
            weight_ns = cast(float, part.weight_ns) * _leak_ns(cells[part.to]) / spikes_per_decay
            yield replace(part, receptor=PlainExponential(**fields), weight_ns=weight_ns)
        case _:
            yield part


def _leak_ns(cell: Any) -> float:
    """The `leak_us` that the cell has once it is built, in nS."""
    match cell:
        case CompartmentalCell():
            return 1000 * cell.g_leak * SOMA_MM2
        case PointNeuron():
            return cell.leak_ns
        case ReconstructedCell():
            return cell.calibration.input_ns
        case PublishedCell():
            return cell.model.input_ns
    return 1000 * cell.g_leak  # the cells of Champion et al. 2021


def _with_missing_fields(parts: Sequence[Any], saved: Sequence[dict[str, Any]]) -> list[Any]:
    """Give a point neuron its `v_init`, and alike parts their `stream`, where the JSON lacks them."""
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
