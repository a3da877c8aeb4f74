"""Whole trains over the hump, with every real core in the loop."""

import pytest

from tests.sim.runs import Run
from yard.importing.importer import import_yard
from yard.store import save_yard


def assert_humped(run, wagons):
    outcome = run.finish()
    assert (outcome.completed, outcome.violations, outcome.wagons_humped) == (True, (), wagons)
    return outcome


@pytest.mark.verifies("ONB-3", "ONB-4", "ONB-10", "POS-1", "POS-2", "POS-4", "HMP-1", "HMP-2")
@pytest.mark.parametrize(
    ("name", "wagons", "loco", "speed_kmh"),
    [("empty-singles-40", 40, "chme3", 3), ("heavy-70", 70, "tem7a", 7), ("mixed-60-excel-ru", 60, "tem2", 5)],
)
def test_a_constant_speed_is_held_to_the_last_wagon(shared_data, name, wagons, loco, speed_kmh):
    train = {"file": str(shared_data / "trains" / f"{name}.csv")}
    run = Run(trains=[train], locomotives=[{"type": loco}], hump_speed_kmh=speed_kmh)
    outcome = assert_humped(run, wagons)
    assert outcome.steady_error_kmh.worst <= 1 and outcome.steady_share >= 0.7
    assert outcome.error_at_rest_m.worst <= 1.5 and outcome.error_moving_m.worst <= 15
    assert all(row.right_track != 0 and (row.to_limit_m or 0) >= 0 for row in run.rows)
    first_parting = next(row for row in run.rows if row.t_s == outcome.cuts[0].parted_s)
    assert first_parting.true_speed_kmh == pytest.approx(speed_kmh, abs=1)
    assert max(row.true_speed_kmh for row in run.rows if row.phase == "push") > speed_kmh + 1


@pytest.mark.verifies("HMP-8", "HMP-16")
def test_special_wagons_are_worked_to_the_end(shared_data):
    run = Run(
        trains=[{"file": str(shared_data / "trains" / "special-30.csv")}], locomotives=[{"type": "chme3"}], seed=2
    )
    outcome = assert_humped(run, 30)
    assert all(cut.track_reached == cut.track_planned for cut in outcome.cuts)
    assert [cut.cut for cut in outcome.cuts if cut.parted_s is None] == [9]


@pytest.mark.verifies("HMP-4", "HMP-8")
def test_a_train_is_humped_on_an_imported_yard(shared_data, tmp_path):
    save_yard(import_yard(shared_data / "osm-yards" / "koeln-gremberg.osm.gz").yard, tmp_path / "yard.json")
    run = Run(yard=str(tmp_path / "yard.json"), trains=[{"file": str(shared_data / "trains" / "mixed-40.csv")}])
    assert all(cut.track_reached == cut.track_planned for cut in assert_humped(run, 40).cuts)


@pytest.mark.verifies("LNK-2", "LNK-4", "LNK-6", "ONB-8", "ONB-9", "HMP-2")
def test_faults_during_the_humping_stop_the_train_and_it_goes_on_when_they_clear(monkeypatch):
    run = Run(trains=[{"wagons": 30}], hump_speed_kmh=5)

    def under_power(row):
        return row.phase == "hump" and row.notch > 0 and row.true_speed_kmh > 4.5

    # Either channel is enough only while it does not fade by itself.
    monkeypatch.setattr("sim.wiring.radio._LONGEST_FADE_S", 0.0)
    run.until(under_power)
    for channel in (1, 2):
        run.strike("radio-loss", f"+15:channel={channel}")
        assert all(row.link_up and row.true_speed_kmh > 4 for row in run.advance(16))
    monkeypatch.undo()
    for kind, rest in (("radio-loss", "+40"), ("radio-delay", "+40:ms=1200")):
        run.until(under_power)
        start_s = run.strike(kind, rest)
        rows = [row for row in run.advance(42) if row.t_s >= start_s + 2.2]
        assert all(row.notch == 0 and row.brake > 0 and row.stop_reason == "link-break" for row in rows)
        assert rows[-1].true_speed_kmh == 0
    run.until(under_power)
    start_s = run.strike("signal-red", "+30")
    assert all(row.notch == 0 for row in run.advance(30) if row.t_s >= start_s + 1)
    assert assert_humped(run, 30).stop_reasons == ("link-break", "link-break")


@pytest.mark.verifies("ONB-9")
def test_after_a_link_break_the_train_waits_for_a_person():
    run = Run(trains=[{"wagons": 5}], restarts=False)
    run.until(lambda row: row.phase == "push" and row.true_speed_kmh > 5)
    run.strike("radio-loss", "+3")
    rows = run.advance(70)[-400:]
    assert all(row.link_up and row.true_speed_kmh < 0.01 and row.stop_reason == "link-break" for row in rows)


def test_one_seed_gives_one_run():
    def rows(seed):
        return Run(trains=[{"wagons": 5}], seed=seed).advance(60)

    assert rows(4) == rows(4) != rows(5)


def listed(tmp_path, *cuts):
    rows = [f"{cut},{track},80,13.92,4" for cut, (track, wagons) in enumerate(cuts, start=1) for _ in range(wagons)]
    (tmp_path / "train.csv").write_text("\n".join(["cut,track,gross_t,length_m,axles", *rows]))
    return {"file": str(tmp_path / "train.csv")}


@pytest.mark.verifies("HMP-8", "HMP-12")
@pytest.mark.parametrize(("wagons", "requests"), [(2, ["clear-track"]), (9, ["clear-track", "place-barrier"])])
def test_a_cut_whose_track_turns_out_full_waits_until_that_is_drawn_out(wagons, requests, tmp_path):
    run = Run(trains=[listed(tmp_path, (20, 1), (3, wagons))])
    run.until(lambda row: row.phase == "push" and row.true_speed_kmh > 5)
    assert run.world.bowl.clear(3)
    run.world.bowl.stand_wagons(3, 3.0, 3, 6)
    run.world.field.circuits.look_again()
    outcome = assert_humped(run, 1 + wagons)
    assert [cut.track_reached for cut in outcome.cuts] == [20, 3]
    done = [entry.text for entry in run.simulation.log if entry.text.endswith("is done")]
    assert len(done) == 1 + len(requests) and all(kind in text for kind, text in zip(requests, done[1:], strict=True))
