"""The simulation without sockets: the control step of the live gateway, driven from event to event."""
