"""Unbalanced power flow. The only module that touches power-grid-model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import power_grid_model as pgm
from numpy.typing import NDArray

from gateway.errors import InputError
from simulators.studies.feeder.network import Feeder

Numbers = NDArray[np.float64]
Powers = NDArray[np.complex128]  # watts, and vars as the imaginary part

BATCH = 500
SOURCE_R_OVER_X = 0.25


@dataclass(frozen=True)
class Flows:
    """Each by moment. A moment at which the feeder cannot carry its load is NaN."""

    bus_v: Numbers  # by bus, then phase
    house_v: Numbers  # by house, then phase
    transformer_va: Powers  # by phase, on its low side
    losses_w: Numbers


class PowerFlow:
    def __init__(self, feeder: Feeder) -> None:
        self.feeder = feeder
        self.buses = list(
            dict.fromkeys(
                [feeder.transformer.bus, *(b for line in feeder.lines for b in (line.start, line.end))]
            )
        )
        index = {bus: number for number, bus in enumerate(self.buses)}
        self._house_buses = [index[house.bus] for house in feeder.houses]
        self._next_id = 0
        parts = self._parts(index)
        self._load_ids = parts["asym_load"]["id"]
        self._source_id = parts["source"]["id"][0]
        try:
            self._model = pgm.PowerGridModel(parts)
        except RuntimeError as error:
            raise InputError(f"The feeder cannot be modelled: {error} Check its lines.") from error
        tangents = np.array([math.tan(math.acos(house.power_factor)) for house in feeder.houses])
        shares = np.array(
            [np.full(3, 1 / 3) if h.phase is None else np.eye(3)[h.phase] for h in feeder.houses]
        )
        profiles_w = np.array([house.profile_w for house in feeder.houses]).T
        self._households: Powers = (profiles_w * (1 + 1j * tangents))[:, :, None] * shares

    def households(self, minutes: Any) -> Powers:
        """By minute of the day, house and phase."""
        return self._households.take(np.asarray(minutes), axis=0, mode="wrap")

    def solve(self, loads: Powers, tap_ratio: float | Numbers = 1.0) -> Flows:
        """`loads` is by moment, house and phase."""
        taps = np.broadcast_to(tap_ratio, len(loads))[:, None]
        batches = [
            self._batch(loads[start : start + BATCH], taps[start : start + BATCH])
            for start in range(0, len(loads), BATCH)
        ]
        bus_v, transformer_va, taken_w = (np.concatenate(part) for part in zip(*batches, strict=True))
        return Flows(
            bus_v, bus_v[:, self._house_buses], transformer_va, taken_w - loads.real.sum(axis=(1, 2))
        )

    def _batch(self, loads: Powers, tap_ratio: Numbers) -> tuple[Numbers, Powers, Numbers]:
        update = pgm.initialize_array("update", "asym_load", loads.shape[:2])
        update["id"], update["p_specified"], update["q_specified"] = self._load_ids, loads.real, loads.imag
        source = pgm.initialize_array("update", "source", (len(loads), 1))
        source["id"], source["u_ref"] = self._source_id, self.feeder.transformer.source_pu * tap_ratio
        model: Any = self._model
        output = model.calculate_power_flow(
            symmetric=False,
            calculation_method="iterative_current",
            error_tolerance=1e-7,
            max_iterations=200,
            update_data={"asym_load": update, "source": source},
            output_component_types={"node": ["u"], "transformer": ["p_from", "p_to", "q_to"]},
            continue_on_batch_error=True,
        )
        transformer = {key: values[:, 0] for key, values in output["transformer"].items()}
        results = (
            output["node"]["u"][:, :-1],
            -transformer["p_to"] - 1j * transformer["q_to"],
            transformer["p_from"].sum(axis=1),
        )
        for result in results if model.batch_error else ():
            result[model.batch_error.failed_scenarios] = np.nan
        return results

    def _parts(self, index: dict[str, int]) -> dict[str, Any]:
        feeder, transformer, high = self.feeder, self.feeder.transformer, len(index)
        lines, closed = feeder.lines, {"from_status": 1, "to_status": 1}
        return {
            "node": self._array("node", high + 1, u_rated=[transformer.low_v] * high + [transformer.high_v]),
            "line": self._array(
                "line",
                len(lines),
                from_node=[index[line.start] for line in lines],
                to_node=[index[line.end] for line in lines],
                r1=[line.z1_ohm.real for line in lines],
                x1=[line.z1_ohm.imag for line in lines],
                r0=[line.z0_ohm.real for line in lines],
                x0=[line.z0_ohm.imag for line in lines],
                **closed,
                **dict.fromkeys(("c1", "tan1", "c0", "tan0"), 0),
            ),
            "transformer": self._array(
                "transformer",
                1,
                from_node=high,
                to_node=0,
                u1=transformer.high_v,
                u2=transformer.low_v,
                sn=transformer.rating_va,
                uk=math.hypot(transformer.reactance, transformer.resistance),
                pk=transformer.resistance * transformer.rating_va,
                winding_from=pgm.WindingType.delta,
                winding_to=pgm.WindingType.wye_n,
                clock=1,
                **closed,
                **dict.fromkeys(("i0", "p0", "tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"), 0),
            ),
            "source": self._array(
                "source",
                1,
                node=high,
                status=1,
                u_ref=transformer.source_pu,
                sk=transformer.short_circuit_va,
                rx_ratio=SOURCE_R_OVER_X,
            ),
            "asym_load": self._array(
                "asym_load",
                len(feeder.houses),
                node=self._house_buses,
                status=1,
                type=pgm.LoadGenType.const_power,
                p_specified=0,
                q_specified=0,
            ),
        }

    def _array(self, component: Any, count: int, **columns: Any) -> Any:
        array = pgm.initialize_array("input", component, count)
        array["id"] = range(self._next_id, self._next_id + count)
        self._next_id += count
        for name, values in columns.items():
            array[name] = values
        return array
