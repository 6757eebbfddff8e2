"""A paper's figure beside ours. Tests assert these; `make papers` prints them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`low` and `high` bound ours; a figure with neither is only shown."""

    label: str
    paper: float | None
    ours: float
    low: float | None = None
    high: float | None = None

    @property
    def holds(self):
        return (self.low is None or self.ours >= self.low) and (
            self.high is None or self.ours <= self.high
        )

    def __str__(self):
        paper = "" if self.paper is None else f"{self.paper:.4g}"
        limits = (("from", self.low), ("up to", self.high))
        bounds = " ".join(f"{word} {bound:.4g}" for word, bound in limits if bound is not None)
        verdict = f"{'ok' if self.holds else 'OUTSIDE'}: {bounds}" if bounds else ""
        return f"  {self.label:58} {paper:>9} {self.ours:>10.4g}   {verdict}".rstrip()


def near(label, paper, ours, share):
    return Figure(label, paper, ours, paper - share * abs(paper), paper + share * abs(paper))


def failures(figures):
    figures = list(figures)
    assert figures
    return [str(figure) for figure in figures if not figure.holds]
