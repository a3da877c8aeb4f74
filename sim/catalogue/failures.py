"""Crosses each input and output of the two cores with the ways in which it can fail."""

from collections.abc import Iterator, Mapping

from sim.catalogue.row import Row, Scope
from sim.world.signals import SIGNALS, Bundle, Signal, Sort, Way

_EVERY = "every=6"
_ONE_SENSOR = "one sensor gives it, and nothing else can bear it out"
_LIKE_A_PERSON = "the computer cannot tell it from what a person might do"
_NO_FEEDBACK = "the equipment says nothing of its effect"
_DAEMONS_SEE_IT = "the other channel carries on; the daemons report it, and the cores are not told"
_UNSEEN = {"wind": _ONE_SENSOR, "temperature": _ONE_SENSOR, "sand": _NO_FEEDBACK, "announcement": _NO_FEEDBACK}

_SWITCHES = {"ahead": (Scope.MOVEMENT, "switch={switch}"), "hump": (Scope.DESCENT, "switch={hump_switch}")}
_SIGNALS = {"ahead": (Scope.MOVEMENT, "signal={signal}"), "hump": (Scope.DESCENT, "signal={hump_signal}")}
_RETARDERS = {str(position): (Scope.CUTS, f"retarder={{retarder_{position}}}") for position in (1, 2, 3)}
_DEVICES: Mapping[str, Mapping[str, tuple[Scope, str]]] = {
    "detection": _SWITCHES,
    "trailing": _SWITCHES,
    "switch-control": _SWITCHES,
    "circuit": {"ahead": (Scope.MOVEMENT, "section={section}"), "hump": (Scope.DESCENT, "section={switch_section}")},
    "aspect": _SIGNALS,
    "signal-control": _SIGNALS,
    "axles": {"crest": (Scope.CUTS, "section={measuring}"), "switch": (Scope.CUTS, "section={switch_section}")},
    "radar": _RETARDERS,
    "retarder-control": _RETARDERS,
    "retarder-state": _RETARDERS,
    "fill": {"": (Scope.CUTS, "track={later_track}")},
}

_D, _S, _W, _L, _R, _I, _X = Way
_OFF_THE_WIRE: Mapping[str, tuple[Scope, Mapping[Way, str]]] = {
    "fix": (
        Scope.MOVEMENT,
        {_D: "gnss-loss", _S: "gnss-frozen", _W: "gnss-degraded", _L: "gnss-delay:s=3", _R: "gnss-jump:m=20,over=60"}
        | {_I: f"gnss-loss:{_EVERY}", _X: "gnss-jump:m=6"},
    ),
    "odometer": (
        Scope.MOVEMENT,
        {_D: "odometer-dead", _W: "wheel-error:share=0.04", _R: "wheel-error:share=0.1,over=60"}
        | {_I: f"odometer-dead:{_EVERY}", _X: "wheel-error:share=-0.06"},
    ),
    "order": (
        Scope.MOVEMENT,
        {_D: "radio-loss:to=locomotive", _S: "radio-replay:s=20", _W: "radio-loss:channel=1", _L: "radio-delay:ms=1200"}
        | {_I: f"radio-loss:{_EVERY}", _X: "radio-crossed"},
    ),
    "report": (Scope.MOVEMENT, {_D: "radio-loss:to=wayside", _L: "radio-delay:ms=700,to=wayside"}),
    "onboard": (
        Scope.MOVEMENT,
        {_D: "locomotive-dead", _S: "onboard-freeze", _L: "onboard-freeze+0.7", _R: "clock-drift:share=0.02"},
    ),
    "wayside": (Scope.MOVEMENT, {_S: "wayside-freeze", _L: "wayside-freeze+1.5"}),
    "traction": (Scope.MOVEMENT, {_S: "stuck-notch", _W: "wet-rail:share=0.4", _I: "notch-slip", _X: "full-power"}),
    "brake-force": (Scope.MOVEMENT, {_D: "weak-brake:share=0", _W: "weak-brake:share=0.35", _L: "slow-release:s=10"}),
    "coupler": (Scope.MOVEMENT, {_D: "coupler-break", _W: "coupler-break:wagon=200"}),
    "switch-ahead": (
        Scope.MOVEMENT,
        {_S: "switch-jam:switch={switch}", _X: "switch-wrong:switch={switch}"},
    ),
    "clearance": (Scope.MOVEMENT, {_X: "wagon-foul:switch={switch},leg={other_leg}"}),
    "lamp": (Scope.MOVEMENT, {_D: "signal-red:signal={signal}"}),
    "switch-hump": (Scope.DESCENT, {_S: "switch-jam:switch={hump_switch}", _X: "switch-wrong:switch={last_switch}"}),
    "retarders": (Scope.CUTS, {_D: "retarder-weak:share=0", _W: "retarder-weak:share=0.5"}),
    **{
        f"retarder-{position}": (
            Scope.CUTS,
            {_D: f"retarder-weak:{named},share=0", _S: f"cut-stuck:{named}", _W: f"retarder-weak:{named},share=0.5"},
        )
        for position, (_, named) in _RETARDERS.items()
    },
    "wheels": (Scope.CUTS, {_W: "slippery-wheels:share=0.45", _I: "slippery-wheels:cut={later_cut},share=0.4"}),
    "counter-crest": (Scope.CUTS, {_I: "axle-missed:axle=3"}),
    "counter-switch": (Scope.CUTS, {_I: "axle-missed:section={switch_section},axle=3"}),
    "pin": (Scope.CUTS, {_S: "pin-stuck", _W: "wrong-uncoupling:wagons=-1", _X: "wrong-uncoupling:wagons=1"}),
    "radars": (Scope.CUTS, {_D: "radar-fail"}),
    "fills": (Scope.DESCENT, {_D: "fill-fail"}),
}
_UNSEEN_ROWS = {"weak-order": _DAEMONS_SEE_IT, "late-report": "it is within the second that a frame may take"}

OFF_THE_WIRE_SIGNALS = {
    "fix": ("Inputs.fixes",),
    "odometer": ("Inputs.odometer",),
    "order": ("Inputs.order", "Inputs.order_age_s", "Inputs.link_up", "WaysideServer.order_for"),
    "report": ("OnboardComputer.report", "WaysideServer.reports", "WaysideServer.links_up"),
    "onboard": ("Inputs.now_s",),
    "wayside": ("WaysideServer.now_s",),
}
"""The cores' signals that fail with a device, and not on a wire."""


def failures() -> Iterator[Row]:
    for name, signal in SIGNALS.items():
        for label, (scope, device) in _DEVICES.get(name, {"": (_scope_of(signal), "")}).items():
            part = "-".join(filter(None, (name, label)))
            for way in (*signal.sort.value, Way.INTERMITTENT):
                yield _on_the_wire(part, name, signal, way, scope, device)
    for part, (scope, faults) in _OFF_THE_WIRE.items():
        for way, fault in faults.items():
            yield Row(f"{way}-{part}", scope, part, way, fault, unseen=_UNSEEN_ROWS.get(f"{way}-{part}", ""))


def _scope_of(signal: Signal) -> Scope:
    if signal.bundle is Bundle.DESK:
        return Scope.DRIVER
    if signal.field == "main_power":
        return Scope.DESCENT
    return Scope.CUTS if signal.field and signal.bundle in (Bundle.INDICATIONS, Bundle.CONTROLS) else Scope.MOVEMENT


def _on_the_wire(part: str, name: str, signal: Signal, way: Way, scope: Scope, device: str) -> Row:
    options, kind = [f"of={name}", device], way
    if way is Way.INTERMITTENT:
        # A contact that is open at rest flickers shut.
        at_rest = signal.sort is Sort.BUTTON or (signal.dead is False and name != "power")
        options, kind = [*options, _EVERY], Way.WRONG if at_rest else Way.DEAD
    if signal.bundle is Bundle.DESK and way is Way.WRONG:
        scope = Scope.MOVEMENT if name in ("mode-button", "stop-button", "brake-handle", "notch-handle") else scope
    unseen = _LIKE_A_PERSON if signal.bundle is Bundle.DESK else _UNSEEN.get(name, "")
    return Row(f"{way}-{part}", scope, part, way, f"{kind}:{','.join(filter(None, options))}", unseen=unseen)
