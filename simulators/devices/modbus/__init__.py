"""Virtual Modbus devices. They share neither code nor register tables with the drivers, which they check."""
