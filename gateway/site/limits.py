"""How large a site file may be. The limits are far above a real site, and bound the time to refuse."""

MAX_FILE_BYTES = 2_000_000
MAX_NESTING = 20
MAX_NODES = 200_000  # keys, values, lists and sections, with every alias written out
MAX_VALUE_CHARS = 1_000
MAX_ID_CHARS = 64
MAX_CIRCUITS = 1_000
MAX_CIRCUIT_DEPTH = 32
MAX_CONNECTORS = 10_000
MAX_LIST_ENTRIES = MAX_CONNECTORS  # no list is longer than that of the chargers
MAX_NAME_CHARS = 200
