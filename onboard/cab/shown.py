"""What the cab display shows, in the units that a driver reads."""

from typing import Any

from journal.records import word_for
from link.telegrams.model import StopReason
from onboard.daemon.cab import Snapshot
from onboard.events import Alert
from onboard.interface import Status
from runtime.pages.feed import channels_of
from yard.graph import Graph
from yard.units import kmh

Json = dict[str, Any]


def shown(snapshot: Snapshot, graph: Graph) -> Json:
    actuation = snapshot.actuation
    return {
        "time_s": snapshot.time_s,
        "status": snapshot.status and _status(snapshot.status, graph),
        "notch": actuation and actuation.notch,
        "brake": actuation and actuation.brake,
        "train_brake": actuation and word_for(actuation.train_brake),
        "reverser": actuation and actuation.reverser,
        "channels": [channel for peer in snapshot.link.get("peers", {}).values() for channel in channels_of(peer)],
        "conditions": snapshot.conditions,
        "events": [
            {
                "number": number,
                "time_s": time_s,
                "code": event.code,
                "alert": event.rule.alert,
                "text": event.rule.text,
                "detail": event.detail,
            }
            for number, time_s, event in snapshot.events
            if event.rule.alert is not Alert.SILENT
        ],
    }


def _status(status: Status, graph: Graph) -> Json:
    def held_to_permitted_kmh(speed_mps: float) -> float:
        """A display that asked for more than protection allows would lead the driver into an intervention."""
        return round(kmh(min(speed_mps, status.permitted_mps)), 1)

    position = status.estimate.position
    return {
        "mode": word_for(status.mode),
        "job": word_for(status.job),
        "job_done": status.job_done,
        "link_up": status.link_up,
        "speed_kmh": round(kmh(status.speed_mps), 1),
        "set_kmh": held_to_permitted_kmh(status.target_mps),
        "advised_kmh": held_to_permitted_kmh(status.advised_mps),
        "permitted_kmh": round(kmh(status.permitted_mps), 1),
        "direction": status.reverser,
        "to_limit_m": status.to_limit_m,
        "limit_name": status.limit_name,
        "behind_m": status.behind_m,
        "behind_name": status.behind_name,
        "to_stop_m": status.to_stop_m,
        "range_m": status.range_m,
        "occupied_in_m": status.occupied_in_m,
        "aspect": word_for(status.aspect).replace("stop", "red"),
        "wagons": status.wagons,
        "mass_t": round(status.mass_t),
        "rung": word_for(status.rung),
        "stop_reason": None if status.stop_reason is StopReason.NONE else word_for(status.stop_reason),
        "may_restart": status.may_restart,
        "pull_up": status.pull_up,
        "wagons_in_sight": status.wagons_in_sight,
        "test_coupling": status.test_coupling,
        "position": position
        and {
            "element": graph.yard.elements[position.element].id,
            "bound_m": position.bound_m,
            "certain": position.certain,
        },
        "gnss_age_s": status.estimate.gnss_age_s,
    }
