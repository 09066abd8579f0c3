"""What `check` has to say of a site's Modbus devices."""

from collections.abc import Iterator

from drivers.modbus.profile import BatteryProfile, MeterProfile, WallboxProfile, device_profile
from gateway.equipment.battery import OUTLASTS_LEASES_S
from gateway.errors import InputError
from gateway.site.problems import quoted
from gateway.site.topology import Site


def device_warnings(site: Site) -> Iterator[str]:
    """Raises `InputError` for a profile that cannot be used."""
    for entry in (*site.file.meters, *site.file.pv):
        profile = device_profile(entry.profile, MeterProfile, site.directory)
        is_on_circuit = entry in site.file.meters and any(c.meter == entry.id for c in site.file.circuits)
        if is_on_circuit and (profile.is_inverter or not profile.current_a):
            raise InputError(
                f"Meter {quoted(entry.id)}: the profile {entry.profile} gives no currents of a circuit. "
                "Choose a meter's profile, or move the entry to `pv`."
            )
    yield from _battery_warnings(site)
    for charger in site.file.chargers:
        if (
            charger.modbus
            and not device_profile(charger.modbus.profile, WallboxProfile, site.directory).has_failsafe
        ):
            yield (
                f"charger {quoted(charger.id)} has no failsafe, so it keeps its last limit if the gateway dies. "
                "Set its hardware current to what the fuse can always carry."
            )


def _battery_warnings(site: Site) -> Iterator[str]:
    for battery in site.file.batteries:
        profile, name = device_profile(battery.profile, BatteryProfile, site.directory), quoted(battery.id)
        if battery.inverter_unit is None and any(write.on_inverter for write in profile.control):
            raise InputError(
                f"Battery {name}: {battery.profile} needs `inverter_unit`. Add the VE.Bus unit's number."
            )
        if profile.reverts == "never":
            yield (
                f"battery {name} cannot revert by itself: if the gateway dies, its last command stays. "
                "For that reason it is never charged from the grid."
            )
        elif profile.reverts == "to-idle":
            yield (
                f"battery {name} idles within seconds if the gateway dies, while cars may rely on it until "
                "their leases end. Keep `lease_s` short."
            )
        elif (longest_lease_s := profile.longest_timer_s - OUTLASTS_LEASES_S) < site.file.control.lease_s:
            yield (
                f"battery {name} reverts after at most {profile.longest_timer_s:g} s if the gateway dies, while "
                f"cars may rely on it until their leases end. Lower `lease_s` to {longest_lease_s:g} or less."
            )
