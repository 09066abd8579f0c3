"""The ways in which a virtual wallbox can be told to misbehave."""

from collections.abc import Callable
from dataclasses import dataclass

from simulators.devices.reporting import Reporting


@dataclass
class Faults:
    """Set a field at any time; it takes effect at once."""

    # The link
    silent: bool = False  # the socket stays open, but no OCPP frame gets in or out
    offline: bool = False  # the link is cut, and stays down
    connects_without_boot: bool = False  # it boots only when it is asked to
    boot_delay_s: float = 0.0  # it boots this long after connecting, and ignores calls until then
    most_keys_per_message: int = 0  # a call with more gets an error; in 2.0.1 the local list too

    # Limits
    rejects_profiles: bool = False
    reply_delay_s: float = 0.0  # SetChargingProfile is applied and answered this much later
    ignores_limits: bool = False  # profiles are accepted, and the maximum is offered all the same
    watts_only: bool = False  # and it does not say so when asked
    level_0_only: bool = False
    refuses_tx_profiles: bool = False
    refuses_default_profiles: bool = False
    refuses_connector_0: bool = False
    ignores_default_profiles: bool = False  # they are accepted, and have no effect
    ignores_expiry: bool = False
    ignores_valid_to: bool = False  # only a duration ends a limit
    drops_limits_offline: bool = False  # all its profiles are lost with the link
    needs_stop_to_pause: bool = False  # it accepts 0 A, and offers 6 A for as long as the session runs
    hangs_on_composite_schedule: bool = False  # if that spans a validTo; it falls silent and keeps its offer
    clock_offset_s: float = 0.0  # how far its calendar is ahead; it ignores the time that it is told

    # After a power cut or a hard reset
    resumes_after_power_cut: bool = False  # the session goes on, without its TxProfiles
    no_limits_before_boot: bool = False  # it offers its maximum until its boot is accepted
    clock_resets: bool = False  # its calendar starts at 1970, until the answer to a boot sets it
    forgets_profiles: bool = False  # they work, but never reach the flash
    stores_one_profile_per_level: bool = False  # on flash, the last of a purpose and level, on any connector

    # Readings and status
    reads_zero: bool = False  # it has no meter, and sends 0 for everything
    no_readings: bool = False
    power_only: bool = False  # power and energy, whatever else it agreed to send
    energy_only: bool = False  # the register, whatever else it agreed to send
    shortest_sample_interval_s: int = 0  # it refuses a shorter one
    rejects_reading_triggers: bool = False  # it sends readings only at its own pace
    stays_charging: bool = False  # it never says SuspendedEV
    stamps_interval_start: bool = False  # a periodic reading has the time and values of its interval's start
    register_on_neutral: bool = False  # the energy register is labelled with phase N
    marks_readings_begin: bool = False  # periodic readings are labelled Transaction.Begin
    no_start_and_end_readings: bool = False  # 2.0.1: both lists of measurands start empty
    settings_need_reboot: bool = False  # it samples the list that it had at its last restart; at first none
    signs_readings: bool = False  # no fault: its meter signs the begin and the end of each session

    # Sessions
    waits_for_remote_start: bool = False  # whatever tag is presented
    loses_start_messages: bool = False  # sessions run, but the message that begins them is never sent
    two_plugs: bool = False  # 2.0.1: each EVSE has two connectors, and cars use the second

    def __post_init__(self) -> None:
        self._watchers: list[Callable[[], None]] = []

    def add_reporting(self, reporting: Reporting) -> None:
        """Set the faults that make it such a charger. Those that are set already stay."""
        self.power_only |= reporting.reports == "power"
        self.energy_only |= reporting.reports == "energy"
        self.no_readings |= reporting.reports == "nothing"
        self.shortest_sample_interval_s = self.shortest_sample_interval_s or reporting.period_s or 0
        self.rejects_reading_triggers |= reporting.is_slow

    def watch(self, on_change: Callable[[], None]) -> None:
        self._watchers.append(on_change)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        for on_change in getattr(self, "_watchers", ()):
            on_change()
