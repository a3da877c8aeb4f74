"""The yard's devices as the wayside server meets them: controls in, indications out."""

import random
from collections.abc import Callable, Mapping, Sequence

from sim.train.mechanics import Mechanics
from sim.world.detectors import HumpDetectors, TrackCircuits
from sim.world.faults import Fault, Faults
from sim.world.retarders import Retarders
from sim.world.signals import Bundle
from sim.world.switches import SwitchMachines
from sim.world.weather import Weather
from sim.world.wires import Wires
from wayside.equipment import Controls, Indications
from yard.descent import Descent
from yard.model import Aspect

_WIND_METER_NOISE_MPS = 0.3


class Field:
    def __init__(
        self,
        mechanics: Mechanics,
        descents: Mapping[int, Descent],
        weather: Weather,
        rng: random.Random,
        thrown_under: Callable[[int], None],
    ) -> None:
        self._graph, self._weather, self._rng = mechanics.track.graph, weather, rng
        yard = self._graph.yard
        assert yard.hump is not None
        self.hump_signal = self._graph.signal_index[yard.hump.signal]
        self._measuring = self._graph.section_index[yard.hump.measuring_section]
        descent = next(iter(descents.values()))
        self.first_switch = next((s.switch for s in descent.path.switches if s.facing), None)
        self.switches = SwitchMachines(mechanics, rng, thrown_under)
        self.circuits = TrackCircuits(mechanics, rng)
        self.detectors = HumpDetectors(mechanics, descents, rng)
        self.retarders = Retarders(mechanics, rng)
        self._at_rest = Controls(
            (None,) * len(yard.switches), (Aspect.STOP,) * len(yard.signals), (0,) * len(yard.retarders)
        )
        self.asked = self._at_rest.aspects
        self._forced_red: frozenset[int] = frozenset()
        self._main_power = self._connected = True
        self.aspects = self._at_rest.aspects
        self._wires = Wires(self._graph)
        self._shares, self._deaf = [1.0] * len(yard.retarders), frozenset[int | None]()
        self._controlled = True
        self.display = self._at_rest.uncoupler

    def set_faults(self, faults: Faults) -> None:
        graph = self._graph

        def named(kind: str, key: str, index: Mapping[str, int], default: int | None) -> frozenset[int]:
            found = (index[fault.names[key]] if key in fault.names else default for fault in faults.of(kind))
            return frozenset(item for item in found if item is not None)

        self._forced_red = named("signal-red", "signal", graph.signal_index, self.hump_signal)
        self._light_signals()
        kinds = ("switch-jam", "switch-lost", "switch-wrong")
        self.switches.set_faults(*(named(kind, "switch", graph.switch_index, self.first_switch) for kind in kinds))
        self.circuits.set_failed(named("section-fail", "section", graph.section_index, self._measuring))
        self.detectors.radars.failed = frozenset(
            index for fault in faults.of("radar-fail") for index in self.retarders_of(fault)
        )
        self._shares = [1.0] * len(self._shares)
        for fault in faults.of("retarder-weak"):
            for index in self.retarders_of(fault):
                self._shares[index] *= fault.numbers["share"]
        spoilt = (fault for fault in faults.active if fault.names.get("of") == "retarder-control")
        self._deaf = frozenset(fault.device(graph, "retarder") for fault in spoilt if fault.kind != "late")
        self._rate_retarders()
        self._wires.set_faults(faults)
        self.detectors.failed_fill_sensors = frozenset(
            number for number in graph.bowl_tracks if any(f.hits("track", number) for f in faults.of("fill-fail"))
        )
        self._main_power, self._connected = not faults.of("power-loss"), not faults.of("field-loss")

    def retarders_of(self, fault: Fault) -> Sequence[int]:
        """The one that it names, or else all."""
        named = fault.device(self._graph, "retarder")
        return range(len(self._shares)) if named is None else [named]

    def _rate_retarders(self) -> None:
        obeying = [self._controlled and index not in self._deaf for index in range(len(self._shares))]
        self.retarders.set_shares(self._shares, obeying)

    def obey(self, now_s: float, controls: Controls | None) -> None:
        """With no controls, signals fall to danger and retarders release."""
        controls = self._wires.carry(now_s, Bundle.CONTROLS, controls)
        if self._controlled != (controls is not None):
            self._controlled = controls is not None
            self._rate_retarders()
        controls = controls or self._at_rest
        self.display = controls.uncoupler
        self.switches.step(now_s, controls.switches)
        self.retarders.step(now_s, controls.retarder_steps)
        if controls.aspects is not self.asked:
            self.asked = controls.aspects
            self._light_signals()
        self.detectors.radars.read(self.circuits.with_axles)

    def _light_signals(self) -> None:
        aspects = tuple(Aspect.STOP if i in self._forced_red else aspect for i, aspect in enumerate(self.asked))
        if aspects != self.aspects:
            self.aspects = aspects

    def observe(self, now_s: float) -> None:
        self.circuits.step(now_s)
        self.detectors.step(now_s)

    def indications(self, now_s: float) -> Indications | None:
        if not self._connected:
            return None
        detectors = self.detectors
        shown = Indications(
            now_s,
            self.switches.detected,
            self.switches.trailed,
            self.circuits.occupied,
            self.aspects,
            detectors.axle_counts,
            detectors.weighed_t,
            detectors.partings,
            detectors.radars.crest_mps,
            detectors.radars.speeds_mps,
            detectors.free_m,
            self._weather.head_wind_mps + self._rng.gauss(0, _WIND_METER_NOISE_MPS),
            self._weather.celsius,
            self._main_power,
            self.retarders.reported,
            self.display,
        )
        return self._wires.carry(now_s, Bundle.INDICATIONS, shown)
