"""The relief planner: flowgates, tags and resources in; curtailments and redispatch out. It keeps no state."""
