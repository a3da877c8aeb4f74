import pytest

from sim.live.session import SHORT_RUN, with_small_yard
from sim.run.simulation import Simulation
from wayside.daemon.planning.executed import ExecutedHumpings


@pytest.mark.verifies("WAY-10")
def test_the_executed_humping_is_reported_once_with_every_cut_on_its_track(tmp_path):
    simulation = Simulation(with_small_yard(SHORT_RUN, tmp_path), None)
    executed, notices, post = ExecutedHumpings(), [], simulation.post
    simulation.run(lambda _: notices.extend(executed.tick(simulation.world.now_s, post.server.hump, post.events)))
    (notice,) = notices
    assert notice.details["finished"] and notice.details["wagons_gone"] == 5
    assert all(cut["track_reached"] == cut["track_listed"] for cut in notice.details["cuts"])
