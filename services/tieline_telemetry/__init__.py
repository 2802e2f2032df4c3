"""Dynamic transfer signals, hourly integration and compliance."""
