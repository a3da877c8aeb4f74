import pytest

from tests.sim.bench import LOADED, Bench
from yard.norms.barrier import BarrierConditions, barrier_group, heaviest_cut_t
from yard.trains.model import Wagon

CONDITIONS = BarrierConditions(rise_permille=-0.6)
EMPTY = Wagon("", 4 * CONDITIONS.axle_load_t, 13.92)


def shift_m(group, wagons, seed):
    bench = Bench(seed)
    standing = bench.world.bowl.stand_wagons(1, 780.0, group.wagons, group.shoes, EMPTY)
    rear_m = bench.into_track_m(1) + 780
    cut = bench.roll(
        1, rear_m - 0.5, CONDITIONS.speed_kmh / 3.6, wagons, rolling_permille=CONDITIONS.resistance_permille
    )
    bench.run(300, until=lambda: not bench.mechanics.is_awake(cut[0]))
    return bench.travel(standing[0])


@pytest.mark.verifies("NRM-2", "NRM-3")
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_calculated_barrier_stops_the_longest_allowed_cut_and_not_a_much_longer_one(seed):
    group = barrier_group(1600, CONDITIONS)
    longest = int(heaviest_cut_t(group.shoes, CONDITIONS) / LOADED.mass_t)
    assert 0.6 * CONDITIONS.shift_m < shift_m(group, longest, seed) <= CONDITIONS.shift_m
    assert shift_m(group, 2 * longest, seed) > 1.3 * CONDITIONS.shift_m
