"""A made-up world that answers what the services do: flows follow, resources ramp and customers approve."""
