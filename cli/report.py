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
from dendmem.claims import KINDS, NUMBER, TREND

TEMPLATE = Path(__file__).with_name("report.html")


@dataclass(frozen=True)
class Entry:
    """One run of the report: its result, or else its error; and its claims at other seeds."""

    name: str
    paper: str
    headline: str
    result: Result | None
    error: str
    repeats: Sequence[Sequence[Claim]] = ()

    @property
    def claims(self) -> tuple[Claim, ...]:
        return self.result.claims if self.result else ()

    def seeds_held(self, number: int) -> tuple[int, int]:
        """Count the seeds at which a claim held, and those at which it was checked."""
        return sum(claims[number].holds for claims in (self.claims, *self.repeats)), 1 + len(self.repeats)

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
            [*entry.name.partition(".")[::2], *dataclasses.astuple(claim), *entry.seeds_held(k)]
            for entry in self.entries
            for k, claim in enumerate(entry.claims)
        ]
        return pd.DataFrame(
            rows,
            columns=[
                "protocol",
                "preset",
                *(f.name for f in dataclasses.fields(Claim)),
                "seeds_held",
                "seeds",
            ],
        )

    def tally(self) -> str:
        counts = sum((entry.verdicts for entry in self.entries), Counter[str]())
        return (
            f"Of {counts.total()} claims, {counts['holds']} hold, {counts['FAILS']} fail, "
            f"and {counts['known gap']} are known not to reproduce."
        )

    def kinds(self) -> dict[str, Counter[str]]:
        """The verdicts on the claims of each kind that has some."""
        claims = [claim for entry in self.entries for claim in entry.claims]
        counts = {kind: Counter(c.verdict for c in claims if c.kind == kind) for kind in (*KINDS, "")}
        return {kind or "no kind": verdicts for kind, verdicts in counts.items() if verdicts}

    def reproduced(self) -> str:
        """Say how many claims were reproduced, counting only those that check a paper's number or trend."""
        kinds = self.kinds()
        papers = sum((kinds.get(kind, Counter()) for kind in (NUMBER, TREND)), Counter[str]())
        each = ", ".join(
            f"{kind} {verdicts['holds']} of {verdicts.total()}" for kind, verdicts in kinds.items()
        )
        return f"Reproduced: {papers['holds']} of {papers.total()}. Holding, by kind: {each or 'none'}."

    def unsteady(self) -> list[str]:
        """Claims that held at some seeds only."""
        return [
            f"{entry.name}: {claim.claim} (held at {held} of {seeds} seeds)"
            for entry in self.entries
            for k, claim in enumerate(entry.claims)
            for held, seeds in [entry.seeds_held(k)]
            if 0 < held < seeds
        ]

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
