import json
import random

from link.telegrams.model import StopReason
from sim.people.officers import Duty, Officers
from tests.wayside.station.table_yard import TableYard
from yard.model import Aspect


def on_duty(table, duty):
    officers = Officers(duty, random.Random(1))

    def work(seconds, fault_active=False):
        def act():
            if officers.due(table.now_s):
                view = json.loads(json.dumps(table.server.overview()))
                for command in officers.act(table.now_s, view, fault_active):
                    table.server.command(table.now_s, command)

        table.run(seconds, act)

    return work


def test_they_restart_a_locomotive_only_after_the_fault_has_cleared():
    table = TableYard(["D1"])
    locomotive, work = table.locomotives[1], on_duty(table, Duty())
    locomotive.latch(StopReason.RESTARTED)
    work(3)
    assert locomotive.reason is StopReason.NONE
    locomotive.latch(StopReason.LINK_BREAK)
    work(20, fault_active=True)
    work(3)
    assert locomotive.reason is StopReason.LINK_BREAK
    work(5)
    assert locomotive.reason is StopReason.NONE


def test_they_leave_alone_what_a_person_has_stopped():
    table = TableYard([("R4", 1080)])
    table.arrive("R4", 12)
    work = on_duty(table, Duty())
    work(60)
    assert table.shows("HUMP") is Aspect.GREEN
    table.do("stop-all")
    work(60)
    assert (table.locomotives[1].reason, table.shows("HUMP")) == (StopReason.OFFICER, Aspect.STOP)


def test_they_keep_shunters_moving():
    table = TableYard(["D1", "D2"])
    on_duty(table, Duty(hump_locomotives=(), shunters=(1, 2)))(600)
    assert {event.params["address"] for event in table.events if event.code == "movement-ended"} == {1, 2}
    assert not table.mishaps
