"""Turn the tables that people keep into input messages, one module for each kind."""
