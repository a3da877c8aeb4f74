"""Constants and the conversions between SI and what people read."""

GRAVITY_MPS2 = 9.81
KMH_PER_MPS = 3.6


def mps(speed_kmh: float) -> float:
    return speed_kmh / KMH_PER_MPS


def kmh(speed_mps: float) -> float:
    return speed_mps * KMH_PER_MPS
