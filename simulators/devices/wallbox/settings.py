"""What a central system can configure, and the names it goes by in each OCPP version."""

from collections.abc import Callable
from dataclasses import dataclass, field

from simulators.devices.wallbox.access.tags import MAX_LISTED_TAGS
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.profiles import MAX_PERIODS, MAX_PROFILES, MAX_STACK_LEVEL
from simulators.devices.wallbox.readings import ENERGY, MEASURANDS


@dataclass
class Settings:
    """An interval of 0 turns the thing off."""

    sample_interval_s: int = 60
    sampled: tuple[str, ...] = (ENERGY,)
    sampled_at_start: tuple[str, ...] = (ENERGY,)
    sampled_at_end: tuple[str, ...] = (ENERGY,)
    heartbeat_interval_s: int = 300
    ping_interval_s: int = 60
    message_attempts: int = 5
    retry_interval_s: int = 10
    plug_in_timeout_s: int = 60
    starts_before_boot: bool = True  # whether a new session may begin before the boot is accepted
    sampled_at_start_up: tuple[str, ...] = ()  # `sampled` as it was at the last restart
    watchers: list[Callable[[], None]] = field(default_factory=list, repr=False)

    def note_start_up(self) -> None:
        self.sampled_at_start_up = self.sampled


@dataclass(frozen=True)
class Key:
    """Either an attribute of `Settings`, or a fixed fact about the wallbox."""

    attribute: str | None = None
    fixed: str = ""

    def read(self, settings: Settings) -> str:
        if self.attribute is None:
            return self.fixed
        value = getattr(settings, self.attribute)
        return ",".join(value) if isinstance(value, tuple) else str(value).lower()

    def needs_reboot(self, faults: Faults) -> bool:
        return faults.settings_need_reboot and self.attribute == "sampled"

    def write(self, settings: Settings, faults: Faults, text: str) -> bool:
        """False if the key is read-only or the text is no value for it."""
        if self.attribute is None:
            return False
        present = getattr(settings, self.attribute)
        if isinstance(present, tuple):
            names = tuple(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))
            if not MEASURANDS.keys() >= set(names):
                return False
            setattr(settings, self.attribute, names)
        elif isinstance(present, bool):
            if text.lower() not in ("true", "false"):
                return False
            setattr(settings, self.attribute, text.lower() == "true")
        elif text.isdecimal() and int(text) < 2**31:
            if self.attribute == "sample_interval_s" and 0 < int(text) < faults.shortest_sample_interval_s:
                return False
            setattr(settings, self.attribute, int(text))
        else:
            return False
        for on_change in settings.watchers:
            on_change()
        return True


def keys_16(connectors: int, faults: Faults) -> dict[str, Key]:
    keys = {
        "MeterValueSampleInterval": Key("sample_interval_s"),
        "MeterValuesSampledData": Key("sampled"),
        "HeartbeatInterval": Key("heartbeat_interval_s"),
        "WebSocketPingInterval": Key("ping_interval_s"),
        "TransactionMessageAttempts": Key("message_attempts"),
        "TransactionMessageRetryInterval": Key("retry_interval_s"),
        "ConnectionTimeOut": Key("plug_in_timeout_s"),
        "NumberOfConnectors": Key(fixed=str(connectors)),
        "SupportedFeatureProfiles": Key(
            fixed="Core,LocalAuthListManagement,Reservation,SmartCharging,RemoteTrigger"
        ),
        "MeterValuesSampledDataMaxLength": Key(fixed=str(len(MEASURANDS))),
        "AuthorizeRemoteTxRequests": Key(fixed="false"),
        "AllowOfflineTxForUnknownId": Key(fixed="true"),
        "AuthorizationCacheEnabled": Key(fixed="true"),
        "LocalAuthListEnabled": Key(fixed="true"),
        "LocalAuthListMaxLength": Key(fixed=str(MAX_LISTED_TAGS)),
        "LocalAuthorizeOffline": Key(fixed="true"),
        "LocalPreAuthorize": Key(fixed="false"),
        "ReserveConnectorZeroSupported": Key(fixed="false"),
        "StopTransactionOnInvalidId": Key(fixed="true"),
        "ChargingScheduleAllowedChargingRateUnit": Key(fixed="Current,Power"),
        "ChargingScheduleMaxPeriods": Key(fixed=str(MAX_PERIODS)),
        "ChargeProfileMaxStackLevel": Key(fixed=str(MAX_STACK_LEVEL)),
        "MaxChargingProfilesInstalled": Key(fixed=str(MAX_PROFILES)),
        "ConnectorSwitch3to1PhaseSupported": Key(fixed="false"),
    }
    if faults.no_limits_before_boot:
        keys["Cst_PreBootTransactions"] = Key("starts_before_boot")  # by which MicroOcpp can be recognised
    if faults.most_keys_per_message:
        keys["GetConfigurationMaxKeys"] = Key(fixed=str(int(faults.most_keys_per_message)))
    return keys


def keys_201(faults: Faults) -> dict[str, dict[str, Key]]:
    if not faults.most_keys_per_message:
        return _KEYS_201
    most = Key(fixed=str(int(faults.most_keys_per_message)))
    return _KEYS_201 | {
        "DeviceDataCtrlr": {"ItemsPerMessage.GetVariables": most, "ItemsPerMessage.SetVariables": most},
        "LocalAuthListCtrlr": {**_KEYS_201["LocalAuthListCtrlr"], "ItemsPerMessage": most},
    }


# By component, then by variable with its instance after a dot.
_KEYS_201 = {
    "SampledDataCtrlr": {
        "Enabled": Key(fixed="true"),
        "TxUpdatedInterval": Key("sample_interval_s"),
        "TxUpdatedMeasurands": Key("sampled"),
        "TxStartedMeasurands": Key("sampled_at_start"),
        "TxEndedMeasurands": Key("sampled_at_end"),
    },
    "OCPPCommCtrlr": {
        "HeartbeatInterval": Key("heartbeat_interval_s"),
        "WebSocketPingInterval": Key("ping_interval_s"),
        "MessageAttempts.TransactionEvent": Key("message_attempts"),
        "MessageAttemptInterval.TransactionEvent": Key("retry_interval_s"),
    },
    "TxCtrlr": {
        "EVConnectionTimeOut": Key("plug_in_timeout_s"),
        "StopTxOnInvalidId": Key(fixed="true"),
    },
    "AuthCtrlr": {
        "AuthorizeRemoteStart": Key(fixed="false"),
        "OfflineTxForUnknownIdEnabled": Key(fixed="true"),
        "LocalAuthorizeOffline": Key(fixed="true"),
        "LocalPreAuthorize": Key(fixed="false"),
    },
    "AuthCacheCtrlr": {"Enabled": Key(fixed="true")},
    "LocalAuthListCtrlr": {"Enabled": Key(fixed="true")},
    "ReservationCtrlr": {"Enabled": Key(fixed="true"), "NonEvseSpecific": Key(fixed="false")},
    "SmartChargingCtrlr": {
        "Available": Key(fixed="true"),
        "Enabled": Key(fixed="true"),
        "RateUnit": Key(fixed="A,W"),
        "PeriodsPerSchedule": Key(fixed=str(MAX_PERIODS)),
        "ProfileStackLevel": Key(fixed=str(MAX_STACK_LEVEL)),
        "Phases3to1": Key(fixed="false"),
    },
}
