"""What a feeder in the loop leaves behind for the report."""

from dataclasses import dataclass, field

from simulators.studies.feeder.power_flow import Numbers


@dataclass
class Course:
    """What a feeder in the loop has done that the cars' energies do not show, by step."""

    reactive_var: dict[int, Numbers] = field(default_factory=dict)  # by house and phase
    tap_ratios: dict[int, float] = field(default_factory=dict)
