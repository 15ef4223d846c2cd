"""What a calibration costs the resting cell."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

from dendmem.lazy import pd

# In mS/cm². We know of no measurement of dendritic KIR. This much of it lowers the input resistance of a
# layer 5 cell by as much as baclofen does at most in recordings, 58%.
MEASURED_KIR = 5.0
PUBLISHED_KIR = {
    "Wolf et al. 2005": 0.14,
    "Xu 2024": 0.86,
    "Lindroos et al. 2018": 0.9,
    "Sanders et al. 2013": 50,
}
PUBLISHED_NMDA = "Xu 2024 has 1.1 to 1.9; two synapses of 1 nS on each µm of a branch 1 µm thick give 64"

_MEASURES = {
    "rest_mv": "resting potential (mV)",
    "input_mohm": "input resistance (MΩ)",
    "time_constant_ms": "time constant (ms)",
    "rheobase_pa": "rheobase (pA)",
}


def span(values: Collection[float]) -> str:
    """Word the range of some values, to three digits."""
    return " to ".join(dict.fromkeys(f"{float(f'{end(values):.3g}'):g}" for end in (min, max)))


@dataclass(frozen=True)
class RestingCell:
    """What an electrode at the soma finds, without any added current. What cannot be measured is None."""

    rest_mv: float | None
    input_mohm: float | None
    time_constant_ms: float | None
    rheobase_pa: float | None


@dataclass(frozen=True)
class Price:
    """The resting cell before and after its calibration, and the densities that were added.

    Args:
        before: The cell as it was given.
        after: The calibrated cell, with its tonic current switched off.
        added_pa: That tonic current, in pA.
        nmda_ms_cm2: Each site's NMDA conductance over its area, in mS/cm².
        kir_ms_cm2: The same for the KIR that is always there.
        recruited_ms_cm2: The same for the KIR that GABA-B opens in the network's baseline state.
    """

    before: RestingCell
    after: RestingCell
    added_pa: float
    nmda_ms_cm2: tuple[float, ...]
    kir_ms_cm2: tuple[float, ...]
    recruited_ms_cm2: tuple[float, ...]

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """The price that `dataclasses.asdict` wrote."""
        cells: dict[str, Any] = {
            when: RestingCell(
                *(None if (value := content[when][name]) is None else float(value) for name in _MEASURES)
            )
            for when in ("before", "after")
        }
        densities: dict[str, Any] = {
            name: tuple(map(float, values)) for name, values in content.items() if name.endswith("cm2")
        }
        return cls(**cells, added_pa=float(content["added_pa"]), **densities)

    def table(self) -> pd.DataFrame:
        """A row for each `measure`, with its values `before` and `after`."""
        rows = [
            (label, getattr(self.before, name), getattr(self.after, name))
            for name, label in _MEASURES.items()
        ]
        rows.append(("tonic current added (pA)", 0.0, self.added_pa))
        for label, densities in self._densities().items():
            rows.append((f"{label}, lowest site (mS/cm²)", 0.0, min(densities)))
            rows.append((f"{label}, highest site (mS/cm²)", 0.0, max(densities)))
        return pd.DataFrame(rows, columns=["measure", "before", "after"]).astype(
            {"before": float, "after": float}
        )

    def summary(self) -> str:
        """Give the table as text, with published densities beside ours."""
        resting = (
            self.table().head(len(dataclasses.fields(RestingCell)) + 1).set_index("measure").rename_axis(None)
        )
        nmda, kir, recruited = map(span, self._densities().values())
        kinds = [f"{kir} at all times"] * any(self.kir_ms_cm2)
        kinds += [f"{recruited} while interneurons fire"] * any(self.recruited_ms_cm2)
        return "\n".join(
            [
                "What the calibration does to the resting cell:",
                resting.to_string(float_format="{:.1f}".format, na_rep="-"),
                f"NMDA at the sites, in mS/cm²: {nmda}. {PUBLISHED_NMDA}.",
                f"KIR: {' and '.join(kinds) or 'none'}. {self._comparison()}",
            ]
        )

    def _comparison(self) -> str:
        """Compare the highest density of KIR with those inferred from recordings and used in models."""
        most = max(map(sum, zip(self.kir_ms_cm2, self.recruited_ms_cm2, strict=True)))
        published = ", ".join(f"{source} {density:g}" for source, density in PUBLISHED_KIR.items())
        return (
            f"The most is {most / MEASURED_KIR:.3g} times the {MEASURED_KIR:g} that recordings with baclofen "
            f"allow. Published models have: {published}."
        )

    def _densities(self) -> dict[str, tuple[float, ...]]:
        return {
            "NMDA": self.nmda_ms_cm2,
            "standing KIR": self.kir_ms_cm2,
            "recruited KIR": self.recruited_ms_cm2,
        }
