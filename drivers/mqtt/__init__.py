"""MQTT: state, Home Assistant discovery, commands and meters."""
