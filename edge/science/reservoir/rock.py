"""Gassmann's fluid substitution: how a rock carries sound, given what is in its pores.

    K = Kd + (1 − Kd/Ks)² / [(1 − Kd/Ks − φ)/Ks + φ/Kf]

Kd, Ks and Kf are the bulk moduli of the dry frame, the mineral and the fluid. The fluid leaves the
shear modulus alone, and the frame is taken to be the same at every temperature and pressure.
"""

import math
from dataclasses import dataclass

from edge.science.reservoir import fluids
from edge.science.reservoir.fluids import Fluid
from survey.errors import GroundtoneError

# A temperature this near the boiling point is taken to mean it.
_NEAR_BOILING_C = 5.0


@dataclass(frozen=True)
class Elastic:
    """A saturated rock. `density` is in kg/m³, and speeds are in m/s."""

    bulk_gpa: float
    shear_gpa: float
    density: float

    @property
    def vp(self) -> float:
        return math.sqrt(1e9 * (self.bulk_gpa + 4 / 3 * self.shear_gpa) / self.density)

    @property
    def vs(self) -> float:
        return math.sqrt(1e9 * self.shear_gpa / self.density)

    @property
    def impedance(self) -> float:
        return self.density * self.vp


@dataclass(frozen=True)
class Rock:
    porosity: float
    mineral_bulk_gpa: float
    mineral_density: float
    dry_bulk_gpa: float
    shear_gpa: float

    def __post_init__(self) -> None:
        if self.dry_bulk_gpa > (stiffest := (1 - self.porosity) * self.mineral_bulk_gpa):
            raise GroundtoneError(
                f"a dry bulk modulus of {self.dry_bulk_gpa:g} GPa is impossible: with this "
                f"porosity and mineral, no frame is stiffer than {stiffest:.3g} GPa"
            )

    def filled_with(self, fluid: Fluid) -> Elastic:
        biot = 1 - self.dry_bulk_gpa / self.mineral_bulk_gpa
        softness = (biot - self.porosity) / self.mineral_bulk_gpa + self.porosity / fluid.bulk_gpa
        density = (1 - self.porosity) * self.mineral_density + self.porosity * fluid.density
        return Elastic(self.dry_bulk_gpa + biot**2 / softness, self.shear_gpa, density)


@dataclass(frozen=True)
class Pores:
    """What is in the pores at one time. Brine fills what the three saturations leave."""

    temperature_c: float
    pressure_mpa: float
    oil: float
    steam: float = 0.0
    gas: float = 0.0
    oil_density: float = 980.0
    gas_gravity: float = 0.6
    salinity_ppm: float = 0.0

    def __post_init__(self) -> None:
        if self.water < 0:
            raise GroundtoneError(
                f"saturations of {self.oil:g} oil, {self.steam:g} steam and {self.gas:g} gas "
                "add up to more than 1"
            )
        boiling_c, at = fluids.boiling_point_c(self.pressure_mpa), f"{self.pressure_mpa:g} MPa"
        if self.steam and math.isinf(boiling_c):
            raise GroundtoneError(f"there is no steam at {at}, above water's critical pressure")
        if self.steam and abs(self.temperature_c - boiling_c) > _NEAR_BOILING_C:
            raise GroundtoneError(
                f"a steam chamber at {at} is at {boiling_c:.0f} °C, not {self.temperature_c:g}"
            )
        if self.water and self.temperature_c > boiling_c + _NEAR_BOILING_C:
            raise GroundtoneError(
                f"water at {at} boils at {boiling_c:.0f} °C, and cannot be at "
                f"{self.temperature_c:g}"
            )

    @property
    def water(self) -> float:
        return round(1 - self.oil - self.steam - self.gas, 9)

    @property
    def fluid(self) -> Fluid:
        conditions = self.temperature_c, self.pressure_mpa
        parts = [
            (fluids.brine(self.salinity_ppm, *conditions), self.water),
            (fluids.oil(self.oil_density, *conditions), self.oil),
        ]
        if self.gas:
            parts.append((fluids.gas(self.gas_gravity, *conditions), self.gas))
        if self.steam:
            parts.append((fluids.steam(self.pressure_mpa), self.steam))
        return fluids.mixture(parts)


def time_shift_s(before: Elastic, after: Elastic, thickness_m: float) -> float:
    """The vertical two-way delay through a bed. Later is positive."""
    return 2 * thickness_m * (1 / after.vp - 1 / before.vp)
