from pathlib import Path

from yard.locomotives.catalogue import load_locomotive_type


def test_a_locomotive_file_of_version_1_opens_whole():
    found = load_locomotive_type(Path(__file__).with_name("samples") / "locomotive-1.toml")
    assert (found.name, found.mass_t, found.length_m, found.axles, found.wheel_diameter_m) == (
        "TEM2",
        122.4,
        16.97,
        6,
        1.05,
    )
    assert (found.starting_effort_kn[-1], found.rail_power_kw[0], found.top_speed_kmh) == (372.8, 25, 100)
    assert (found.engine_rise_s, found.engine_fall_s, found.brake_apply_s, found.brake_release_s) == (
        2.5,
        1.2,
        1.9,
        3.5,
    )
    assert (found.shoe_force_tf_per_axle, found.brake_steps_mpa) == (8.7, (0.13, 0.2, 0.3, 0.4))
    assert "rail_power_kw" in found.assumed
