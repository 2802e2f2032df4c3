"""The tieline command, the simulator and the example site."""
