"""Compares each closed form of the norms with a step-by-step integration of the forces behind it."""

import argparse
from collections.abc import Callable
from random import Random

from yard.norms.barrier import BarrierConditions, barrier_group, heaviest_cut_t
from yard.norms.runaway.speeds import Reach, exit_speed_mps, resistance_permille
from yard.norms.skid import SkidCase, skid_m

G = 9.81


def integrate(speed_mps: float, acceleration: Callable[[float], float], until_m: float) -> tuple[float, float]:
    """Distance and speed at the stop, or at `until_m`. Midpoint steps in time."""
    step_s, at_m = 0.02, 0.0
    while at_m < until_m:
        gain_mps = acceleration(speed_mps + acceleration(speed_mps) * step_s / 2) * step_s
        if speed_mps + gain_mps <= 0:
            return at_m, 0.0
        at_m += (speed_mps + gain_mps / 2) * step_s
        speed_mps += gain_mps
    return at_m, speed_mps


def skid_error(random: Random) -> float:
    """Relative. The shoe carries one of the cut's axles."""
    case = SkidCase(
        wagons=random.randint(1, 20),
        speed_kmh=random.uniform(2, 10),
        rise_permille=random.uniform(-1, 4),
        air_permille=random.uniform(-0.5, 2),
    )
    mass_t = case.wagons * random.uniform(22, 94)
    shoe_kn = case.friction * G * mass_t / (4 * case.wagons)
    track_kn = mass_t * 9.6 * (case.resistance_permille + case.rise_permille + case.air_permille) / 1000
    slid_m, _ = integrate(case.speed_kmh / 3.6, lambda _: -(shoe_kn + track_kn) / mass_t, 1e4)
    return abs((skid_m(case) or 0.0) / slid_m - 1)


def _random_conditions(random: Random) -> BarrierConditions:
    return BarrierConditions(
        speed_kmh=random.uniform(4, 9),
        rise_permille=random.uniform(-3, 1),
        shift_m=random.uniform(5, 40),
        axle_load_t=random.uniform(5, 23),
        air_permille=random.uniform(-2, 2),
    )


def barrier_error(random: Random) -> float:
    """Relative, in the shift. Each shoe carries one axle, and its half of a wagon has two."""
    c, mass_t = _random_conditions(random), random.uniform(100, 4000)
    group = barrier_group(mass_t, c)
    assert group is not None
    axles_kn = group.calculated * c.axle_load_t * G
    held_kn = axles_kn * c.friction + 2 * axles_kn * (c.resistance_permille + c.rise_permille + c.air_permille) / 1000
    shift_m, _ = integrate(c.speed_kmh / 3.6, lambda _: -held_kn / mass_t - G * c.rise_permille / 1000, 1e4)
    return abs(shift_m / c.shift_m - 1)


def inversion_error(random: Random) -> float:
    """Relative, in shoes."""
    conditions, shoes = _random_conditions(random), random.randint(1, 12)
    group = barrier_group(heaviest_cut_t(shoes, conditions) or 0.0, conditions)
    assert group is not None
    return abs(group.calculated / shoes - 1) + abs(group.shoes - shoes)


def runaway_shortfall_mps(random: Random) -> float:
    """How far the formula's speed lies below the integrated one, after one element that is left at 1 m/s or more."""
    while True:
        standing = random.random() < 0.3
        reach = Reach(length_m=random.uniform(10, 100), fall_permille=random.uniform(-5, 10), standing=standing)
        entry_mps, wind_mps = random.uniform(0, 8), 10.8 if standing else 12.0
        driving = reach.fall_permille - resistance_permille(reach)

        def acceleration(speed_mps: float, driving: float = driving, wind_mps: float = wind_mps) -> float:
            return 9.2 * (driving + 0.04715 * (wind_mps - speed_mps) * abs(wind_mps - speed_mps)) / 1000

        _, exit_mps = integrate(entry_mps, acceleration, reach.length_m)
        if exit_mps >= 1:
            return exit_mps - exit_speed_mps(reach, reach.length_m, entry_mps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000)
    cases = parser.parse_args().cases
    random = Random(1)
    for name, error in (("skid", skid_error), ("barrier shift", barrier_error), ("inversion", inversion_error)):
        print(f"{name}: worst relative error of {cases} cases {max(error(random) for _ in range(cases)):.1e}")
    shortfalls = [runaway_shortfall_mps(random) for _ in range(cases)]
    print(f"runaway: integrated less formula, {cases} elements: {min(shortfalls):+.3f} to {max(shortfalls):+.3f} m/s")


if __name__ == "__main__":
    main()
