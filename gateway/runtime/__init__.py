"""The live state, the control loop, and the ports that drivers implement."""
