"""Lays out a chart's marks. The template `charts.html` draws them as SVG."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil, floor, log10
from typing import NamedTuple

LEFT, RIGHT, TOP, BOTTOM = 64, 8, 10, 22
_LETTER_WIDTH = 7


class Mark(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    label: str
    value: Decimal
    middle: tuple[float, float]
    """Where a line chart has its point."""


class Chart(NamedTuple):
    width: int
    height: int
    left: int
    series: list[list[Mark]]
    ticks: list[tuple[float, Decimal]]
    labels: list[tuple[float, str]]


def bar_chart(
    labels: Sequence[object], series: Sequence[Sequence[object]], width: int = 560, height: int = 190
) -> Chart:
    """Lays out a group of bars for each label. A value of None leaves a gap."""
    values = [[None if value is None else Decimal(str(value)) for value in one] for one in series]
    ticks = _ticks([value for one in values for value in one if value is not None])

    def y_of(value: Decimal) -> float:
        share = float((ticks[-1] - value) / (ticks[-1] - ticks[0]))
        return round(TOP + share * (height - TOP - BOTTOM), 1)

    group = (width - LEFT - RIGHT) / max(1, len(labels))
    bar = min(group * 0.76 / max(1, len(series)), 30)

    def mark(place: int, n: int, value: Decimal) -> Mark:
        middle = LEFT + group * (place + 0.5)
        top, foot = sorted((y_of(value), y_of(Decimal(0))))
        x = round(middle + bar * (n - len(series) / 2), 1)
        point = (round(middle, 1), y_of(value))
        return Mark(x, top, round(bar * 0.92, 1), round(foot - top, 1), str(labels[place]), value, point)

    every = ceil((max((len(str(label)) for label in labels), default=1) + 1) * _LETTER_WIDTH / group)
    if len(labels) % every and not len(labels) % (every + 1):
        every += 1  # so that a day's half hours are marked on the hour
    return Chart(
        width,
        height,
        LEFT,
        [[mark(p, n, v) for p, v in enumerate(one) if v is not None] for n, one in enumerate(values)],
        [(y_of(tick), tick) for tick in ticks],
        [
            (round(LEFT + group * (n + 0.5), 1), str(label))
            for n, label in enumerate(labels)
            if n % every == 0
        ],
    )


def _ticks(values: Sequence[Decimal]) -> list[Decimal]:
    """Returns up to six round figures that span every value, and zero."""
    low, high = min([Decimal(0), *values]), max([Decimal(0), *values])
    rough = (high - low) / 4 or Decimal(1)
    power = Decimal(10) ** floor(log10(rough))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough)
    first = floor(low / step)
    return [step * n for n in range(first, max(ceil(high / step), first + 1) + 1)]
