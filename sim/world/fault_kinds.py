"""Every kind of fault that the simulator knows, with its options."""

from collections.abc import Mapping
from typing import NamedTuple

from sim.world.signals import SIGNALS, Way


class Number(NamedTuple):
    lowest: float
    highest: float
    default: float | None = None
    whole: bool = False


class Choice(NamedTuple):
    among: tuple[str, ...]


Option = Number | Choice | str
"""A number in a range, one of a few words, or the id of this sort of thing in the yard file."""


class Kind(NamedTuple):
    about: str
    own_options: Mapping[str, Option] = {}
    momentary: bool = False
    """It happens once, at its start or at the next chance, and so takes no duration."""
    work_goes_on: bool = False
    """People restart a stopped locomotive without waiting for it to clear."""

    @property
    def options(self) -> Mapping[str, Option]:
        return self.own_options if self.momentary else {**self.own_options, "every": Number(2, 3600)}


_LOCO = {"loco": Number(1, 65535, whole=True)}
_RADIO: dict[str, Option] = {"channel": Number(1, 2, whole=True), "to": Choice(("locomotive", "wayside")), **_LOCO}
_OVER = {"over": Number(0, 3600), **_LOCO}
_CUT = {"cut": Number(0, 2**31, whole=True)}
_TRACK = Number(1, 10_000, whole=True)


def _on_the_wire(way: Way, about: str, **own: Number) -> Kind:
    signals = Choice(tuple(name for name, signal in SIGNALS.items() if way in signal.sort.value))
    devices = {sort: sort for sort in ("switch", "section", "signal", "retarder")}
    return Kind(about, {"of": signals, **own, **devices, "track": _TRACK, **_LOCO})


KINDS: dict[str, Kind] = {
    "radio-loss": Kind("No frame arrives on one channel, or on both.", _RADIO),
    "radio-delay": Kind("Frames arrive `ms` later.", {"ms": Number(0, 60_000, 1200), **_RADIO}),
    "radio-replay": Kind("Only frames from `s` seconds before arrive.", {"s": Number(0.5, 120, 30), **_RADIO}),
    "radio-crossed": Kind("A locomotive hears the others' frames and not its own.", _RADIO),
    "gnss-loss": Kind("The receiver has no fix.", _LOCO),
    "gnss-jump": Kind("Fixes lie `m` metres off, and are labelled good.", {"m": Number(-10_000, 10_000, 30), **_OVER}),
    "gnss-delay": Kind("Fixes arrive `s` seconds late, with their own time stamps.", {"s": Number(0, 60, 3), **_LOCO}),
    "gnss-frozen": Kind("The receiver repeats its last place, with fresh time stamps.", _LOCO),
    "gnss-degraded": Kind("The receiver loses its corrections, and says so.", _LOCO, work_goes_on=True),
    "wheel-error": Kind(
        "The wheel reads short by `share`.", {"share": Number(-0.5, 0.9, 0.03), **_OVER}, work_goes_on=True
    ),
    "odometer-dead": Kind("The wheel sensor gives no pulses.", _LOCO),
    "range-blind": Kind("The range sensors see nothing.", _LOCO),
    "wet-rail": Kind(
        "Adhesion falls to `share` of dry rail's.", {"share": Number(0.1, 1, 0.55), **_LOCO}, work_goes_on=True
    ),
    "notch-slip": Kind("The wheels lose their grip for a second at each notch up.", _LOCO, work_goes_on=True),
    "stuck-notch": Kind("The notch stays as it is; only the emergency brake drops it.", _LOCO),
    "full-power": Kind("Any notch gives full power.", _LOCO),
    "weak-brake": Kind("The brake gives `share` of its force.", {"share": Number(0, 1, 0.5), **_LOCO}),
    "slow-release": Kind(
        "The brake takes `s` seconds to come off.", {"s": Number(1, 60, 10), **_LOCO}, work_goes_on=True
    ),
    "coupler-break": Kind(
        "The coupler `wagon` wagons from the locomotive opens; by default the middle one.",
        {"wagon": Number(0, 200, whole=True), **_LOCO},
        momentary=True,
    ),
    "onboard-freeze": Kind("The onboard process hangs.", _LOCO),
    "onboard-restart": Kind("The onboard computer starts again, cold.", _LOCO, momentary=True),
    "clock-drift": Kind("The onboard clock gains `share`.", {"share": Number(-0.5, 0.5, 0.02), **_LOCO}),
    "locomotive-dead": Kind("A locomotive dies for good, and is towed away a minute after it stands.", _LOCO),
    "cab-brake": Kind("A person in the cab holds the brake at `step`.", {"step": Number(1, 4, 4, whole=True), **_LOCO}),
    "cab-notch": Kind(
        "A person in the cab holds the controller at `notch`.", {"notch": Number(1, 8, 8, whole=True), **_LOCO}
    ),
    "cab-stop": Kind("A person in the cab presses the stop button, and restarts only when this ends.", _LOCO),
    "wayside-freeze": Kind("The wayside server hangs."),
    "wayside-restart": Kind(
        "The wayside server starts again from its saved state.", {"s": Number(0, 3600)}, momentary=True
    ),
    "field-loss": Kind("No indications reach the wayside server."),
    "signal-red": Kind("A signal falls to danger; by default the hump signal.", {"signal": "signal"}),
    "switch-jam": Kind("A switch cannot finish a throw; by default the hump's first.", {"switch": "switch"}),
    "switch-lost": Kind("A switch loses its detection; by default the hump's first.", {"switch": "switch"}),
    "switch-wrong": Kind("A switch lies the other way than it is told and shown.", {"switch": "switch"}),
    "section-fail": Kind("A track circuit fails; by default the measuring section.", {"section": "section"}),
    "radar-fail": Kind(
        "A retarder's speed meter fails; by default all do.", {"retarder": "retarder"}, work_goes_on=True
    ),
    "fill-fail": Kind("A track-fill sensor fails; by default all do.", {"track": _TRACK}, work_goes_on=True),
    "power-loss": Kind("The hump loses its main power."),
    "wrong-uncoupling": Kind(
        "The next cut is uncoupled `wagons` too long, or too short.",
        {"wagons": Number(-10, 10, 1, whole=True)},
        momentary=True,
    ),
    "wagon-foul": Kind(
        "A wagon is left on a switch's `leg`, inside its fouling point.",
        {"switch": "switch", "leg": Number(0, 3, 1, whole=True)},
        momentary=True,
    ),
    "retarder-weak": Kind(
        "A retarder gives `share` of its force, and still shows as working; by default all do.",
        {"retarder": "retarder", "share": Number(0, 1, 0.5)},
    ),
    "slippery-wheels": Kind(
        "After the first position, retarders grip a cut with `share`; by default every cut.",
        {**_CUT, "share": Number(0, 1, 0.4)},
        work_goes_on=True,
    ),
    "cut-stuck": Kind("The next cut to enter a retarder is held fast there.", {"retarder": "retarder"}),
    "axle-missed": Kind(
        "A counter misses the `axle`-th axle from now on; by default the measuring section's.",
        {"section": "section", "axle": Number(1, 10_000, 1, whole=True)},
        momentary=True,
    ),
    "pin-stuck": Kind(
        "A cut's coupler stays shut until the cut is back on the rise; by default the next cut's.", _CUT, momentary=True
    ),
    "dead": _on_the_wire(Way.DEAD, "The signal `of` gives nothing."),
    "stuck": _on_the_wire(Way.STUCK, "The signal `of` keeps its last value."),
    "weak": _on_the_wire(Way.WEAK, "The signal `of` gives `share` of its value.", share=Number(0, 1, 0.5)),
    "late": _on_the_wire(Way.LATE, "The signal `of` arrives `s` seconds late.", s=Number(0.1, 60, 2)),
    "drifting": _on_the_wire(Way.DRIFTING, "The signal `of` moves slowly away from the truth."),
    "wrong": _on_the_wire(Way.WRONG, "The signal `of` gives a wrong but plausible value."),
}
