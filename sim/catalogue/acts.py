"""What people may do at any moment: each command of the console, each control in the cab, and restarting a computer."""

from collections.abc import Iterator
from typing import Any

from sim.catalogue.row import Row, Scope

_SHOE = {"shoes": ("901",)}

BY_OFFICERS = frozenset(
    {"announce-train", "confirm-request", "restart", "open-section", "remove-fence", "open-signals"}
    | {"write-off", "report-shoes-removed", "confirm-shoes-removed", "return-retarder"}
)
"""These mean nothing until something has been stopped or asked for. The simulated officers give them then."""


def _order(name: str, scope: Scope, *commands: dict[str, Any]) -> Row:
    return Row(name, scope, commands[-1]["kind"], commands=commands)


def _one(kind: str, scope: Scope = Scope.MOVEMENT, name: str = "", **fields: Any) -> Row:
    return _order(name or kind, scope, {"kind": kind, **fields})


def acts() -> Iterator[Row]:
    yield from _in_the_cab()
    yield from _for_the_station()
    yield from _for_the_hump()


def _in_the_cab() -> Iterator[Row]:
    yield Row("cab-brake", Scope.MOVEMENT, "cab", fault="cab-brake+20")
    yield Row("cab-stop", Scope.MOVEMENT, "cab", fault="cab-stop+70")
    yield Row("cab-notch", Scope.DRIVER, "cab", fault="cab-notch+60")
    yield Row("onboard-restart", Scope.MOVEMENT, "restart", fault="onboard-restart")
    yield Row("wayside-restart", Scope.MOVEMENT, "restart", fault="wayside-restart:s=2")


def _for_the_station() -> Iterator[Row]:
    for kind in ("stop", "cancel-work", "uncouple", "start-work"):
        yield _one(kind, locomotive=1)
    for kind in ("stop-all", "close-signals", "give-consent", "withdraw-consent", "acknowledge-alarm"):
        yield _one(kind)
    yield _one("set-mode", locomotive=1, mode="manual")
    yield _one("start", locomotive=1, direction="back")
    yield _one("go-to", locomotive=1, track="{other_track}")
    yield _one("couple", locomotive=1, track="{own_track}")
    yield _one("withdraw-train", track="{own_track}")
    yield _one("limit-speed", section="{section}", speed_kmh=5.0)
    yield _one("close-section", section="{section}")
    yield _one("set-route", start="{signal}", track="{track_ahead}")
    yield _one("throw-switch", switch="{switch}", position="{other_leg}")
    freed = ({"kind": "withdraw-consent"}, {"kind": "close-hump-signal"})
    for kind in ("cancel-route", "release-route"):
        yield _order(kind, Scope.MOVEMENT, *freed, {"kind": kind, "route": "{route}"})
    yield _order(
        "shoes-ahead",
        Scope.MOVEMENT,
        {"kind": "report-shoes-placed", "track": "{track_ahead}", **_SHOE},
        {"kind": "confirm-shoes-placed", "user": "second person", **_SHOE},
    )


def _for_the_hump() -> Iterator[Row]:
    descent, cuts = Scope.DESCENT, Scope.CUTS
    yield _one("close-hump-signal", descent)
    for aspect in ("back", "white", "yellow", "green"):
        yield _one("set-hump-signal", descent, f"signal-{aspect}", aspect=aspect)
    yield _one("set-tempo", cuts, tempo="slow")
    yield _one("set-hump-speed", cuts, speed_kmh=4.0)
    for mode in ("typed", "cut-by-cut", "hand"):
        yield _one("set-routing-mode", descent, f"routing-{mode}", mode=mode)
    typed = {"kind": "set-routing-mode", "mode": "typed"}
    yield _order("type-tracks", cuts, typed, {"kind": "type-tracks", "tracks": (1,)})
    yield _one("reroute", descent, cut="{later_cut}", track="{spare_track}")
    yield _one("throw-hump-switch", descent, switch="{last_switch}", position="{wrong_position}")
    yield _one("set-retarder", cuts, "retarder-by-hand", retarder="{retarder_2}", step=3)
    yield _one("set-retarder", cuts, "retarder-released", retarder="{retarder_3}", step=0)
    yield _one("close-section", descent, "close-track", section="{later_section}")
    yield _one("close-section", descent, "close-spare-tracks", section="{spare_sections}")
    yield _order("fence", descent, *({"kind": k, "track": "{later_track}"} for k in ("request-fence", "consent-fence")))
