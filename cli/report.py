"""The page and the table that `dendmem reproduce` writes."""

import base64
import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd

from dendmem import Claim, Result, __version__

TEMPLATE = Path(__file__).with_name("report.html")


@dataclass(frozen=True)
class Entry:
    """One run of the report: its result, or else its error."""

    name: str
    paper: str
    headline: str
    result: Result | None
    error: str

    @property
    def claims(self) -> tuple[Claim, ...]:
        return self.result.claims if self.result else ()

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(claim.verdict for claim in self.claims)

    @property
    def figure(self) -> str:
        assert self.result is not None
        return "data:image/png;base64," + base64.b64encode(self.result.figure_png).decode()


@dataclass(frozen=True)
class Report:
    entries: Sequence[Entry]
    folder: Path
    left_out: Sequence[str]

    def claims(self) -> pd.DataFrame:
        rows = [
            [*entry.name.partition(".")[::2], *dataclasses.astuple(claim)]
            for entry in self.entries
            for claim in entry.claims
        ]
        return pd.DataFrame(
            rows, columns=["protocol", "preset", *(f.name for f in dataclasses.fields(Claim))]
        )

    def tally(self) -> str:
        counts = sum((entry.verdicts for entry in self.entries), Counter[str]())
        return (
            f"Of {counts.total()} claims, {counts['holds']} hold, {counts['FAILS']} fail, "
            f"and {counts['known gap']} are known not to reproduce."
        )

    def problems(self) -> list[str]:
        """Runs that ended in an error, and claims that fail without being known to."""
        errors = [
            f"{e.name} did not finish: {e.error.strip().splitlines()[-1]}" for e in self.entries if e.error
        ]
        return errors + [
            f"{entry.name}: {claim.claim} (expected {claim.expected}; measured {claim.measured})"
            for entry in self.entries
            for claim in entry.claims
            if claim.verdict == "FAILS"
        ]

    def html(self) -> str:
        papers: dict[str, list[Entry]] = {}
        for entry in self.entries:
            papers.setdefault(entry.paper, []).append(entry)
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        template = environment.from_string(TEMPLATE.read_text(encoding="utf-8"))
        return template.render(report=self, papers=papers, version=__version__)
