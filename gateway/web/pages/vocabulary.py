"""What the pages call the things that the API and the site file know by a keyword."""

from gateway.language.text import Text

POLICIES = {
    "dwfq": Text("More for those in a hurry (recommended)"),
    "equal": Text("The same for every car"),
    "fcfs": Text("First come, first served"),
    "edf": Text("Whoever leaves first is served first"),
    "lookahead": Text("Plan ahead, to meet the most needs"),
}
RESEARCH_POLICIES = {
    "llf": Text("Least time to spare is served first"),
    "proportional": Text("The same share of each car's maximum"),
    "wfq": Text("More for emptier batteries"),
    "travel-time": Text("Plan for the fewest stops on the next trip"),
    "dcf": Text("Cars compete for current, as devices do in Wi-Fi"),
    "edca": Text("Cars compete, and urgent ones wait less"),
}
STATUSES = {
    "Available": Text("Free"),
    "Preparing": Text("Plugged in"),
    "Charging": Text("Charging"),
    "SuspendedEV": Text("Car idle"),
    "SuspendedEVSE": Text("On hold"),
    "Finishing": Text("Finished"),
    "Reserved": Text("Reserved"),
    "Unavailable": Text("Out of service"),
    "Faulted": Text("Fault"),
}
NEED_SOURCES = {
    "car": Text("says the car"),
    "tag": Text("usual for this card"),
    "history": Text("guessed from earlier visits"),
}
SOLAR_MODES = {
    "off": Text("Whatever the sun does"),
    "surplus": Text("Only with solar surplus"),
    "minimum": Text("At least 6 A, and more with surplus"),
}
BATTERY_REASONS = {
    "self-consumption": Text("using solar power on site"),
    "peak-shaving": Text("relieving the fuse"),
    "refilling": Text("refilling its reserve"),
    "surplus": Text("storing the surplus"),
    "building-only": Text("for the building only"),
    "reserve": Text("keeping its reserve"),
    "plan": Text("following the energy plan"),
    "flexibility": Text("keeping a promise to the grid"),
    "handing-over": Text("waiting for the cars to slow down"),
    "meter-stale": Text("its meter is silent"),
    "unreachable": Text("out of reach"),
}
CONTROLLERS = {
    "tcp": Text("Grid traffic light"),
    "voltage-droop": Text("Voltage support"),
    "solar": Text("Solar charging"),
    "schedule": Text("Timetable"),
    "contention": Text("Competition for current"),
    "pool": Text("Shared connection"),
    "operator": Text("The operator's limit"),
}
CONTROLLER_STATES = {
    **dict.fromkeys(("green", "clear", "free"), Text("all clear")),
    **dict.fromkeys(("yellow-", "yellow+", "busy"), Text("strained")),
    **dict.fromkeys(("red-", "red+", "collision"), Text("critical")),
    "stale": Text("no readings"),
    "limiting": Text("limiting"),
    "waiting": Text("waiting"),
    "charging": Text("charging"),
}
ACTIONS = {
    "login": Text("Logged in"),
    "policy": Text("Changed how power is shared"),
    "steer": Text("Steered a connector"),
    "need": Text("Stated a need"),
    "limit": Text("Set a limit"),
    "limit-met": Text("A limit was met"),
    "limit-expired": Text("A limit ran out"),
    "lift-limit": Text("Lifted a limit"),
    "reload": Text("Reloaded the site file"),
    "put-tag": Text("Saved a card"),
    "block-tag": Text("Blocked a card"),
    "delete-tag": Text("Deleted a card"),
    "import-tags": Text("Imported cards"),
    "renew-driver-links": Text("Renewed the QR codes"),
    "acknowledge-security-events": Text("Acknowledged security events"),
    "choose-meter-key": Text("Chose a meter's key"),
    "forget-evidence": Text("Discarded what a charger had shown"),
    "install-certificate": Text("Installed a certificate"),
    "series": Text("Sent prices or a forecast"),
    "clear-series": Text("Removed prices or a forecast"),
    "refused-message": Text("Refused a message"),
    "add-account": Text("Added an account"),
    "change-account": Text("Changed an account"),
    "remove-account": Text("Removed an account"),
    "change-password": Text("Changed a password"),
    "add-access-key": Text("Made an access key"),
    "remove-access-key": Text("Removed an access key"),
    "test-notification": Text("Sent a test notification"),
    "test-device": Text("Tested a device"),
    "test-heartbeat": Text("Tested the heartbeat"),
}
# Each with what it does.
COMMANDS = {
    "remote-start": (
        Text("Start charging for a card"),
        Text("A card that is not on the list is accepted this once."),
    ),
    "remote-stop": (Text("Stop charging"), ""),
    "reset": (Text("Restart"), ""),
    "unlock": (Text("Release the cable"), ""),
    "availability": (
        Text("Put in or out of service"),
        Text("Without a connector, it applies to the whole charger."),
    ),
    "reserve": (Text("Reserve"), Text("Holds a connector for one card, even if that is not on the list.")),
    "cancel-reservation": (Text("Cancel the reservation"), ""),
    "send-local-list": (Text("Send the list of cards"), Text("The charger uses it while it is offline.")),
    "local-list-version": (Text("Ask which list of cards it has"), ""),
    "clear-cache": (Text("Forget remembered cards"), Text("The list of cards that it was sent stays.")),
    "trigger": (Text("Ask for a message now"), ""),
    "composite-schedule": (Text("Show the limits that it will apply"), ""),
    "charging-profiles": (Text("Show its stored limits"), Text("Only with OCPP 2.0.1.")),
    "get-configuration": (Text("Read its settings"), Text("Name no setting to read all of them.")),
    "change-configuration": (Text("Change one of its settings"), ""),
    "update-firmware": (Text("Update the firmware"), Text("The charger fetches the file from this address.")),
    "diagnostics": (Text("Fetch its log file"), Text("The charger uploads the file to this address.")),
    "data-transfer": (Text("Send a message defined by its maker"), ""),
    "renew-certificate": (Text("Renew its certificate"), Text("Only with security profile 3.")),
}
COMMAND_FIELDS = {
    "connector": Text("Connector"),
    "id_tag": Text("Card number"),
    "hard": Text("At once, even while charging"),
    "plug": Text("Plug (OCPP 2.0.1)"),
    "available": Text("In service"),
    "keys": Text("Names of settings"),
    "key": Text("Name of the setting"),
    "value": Text("Value"),
    "message": Text("Message"),
    "duration_s": Text("Duration, seconds"),
    "unit": Text("Unit"),
    "url": Text("Address (URL)"),
    "retrieve_at": Text("Not before (ISO 8601)"),
    "vendor_id": Text("Maker's id"),
    "message_id": Text("Message id"),
    "data": Text("Data"),
}
