"""Made-up index values that never change, so that a test can work its bills out by hand.

The fuel prices and the levy are the published ones for bills of December 2024.
"""

from decimal import Decimal

from domain.areas import Area
from domain.months import Month
from domain.tariffs.indexes import IndexName, IndexValue

NATIONAL = {"crude": "82043", "lng": "93635", "coal": "23209", "levy": "3.49", "subsidy": "0"}


def steady_indexes():
    for month in Month(2018, 6).through(Month(2028, 12)):
        for name, value in NATIONAL.items():
            yield IndexValue(IndexName(name), "", month, Decimal(value))
        for area in Area:
            yield IndexValue(IndexName.SPOT, area, month, Decimal("10.00"))
            yield IndexValue(IndexName.LOSS_RATE, area, month, Decimal("0.08"))
            yield IndexValue(IndexName.FUEL_UNIT, f"cocrea/{area}", month, Decimal("2.00"))
