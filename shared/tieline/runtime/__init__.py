"""The stream runtime: services on Redis, with nothing lost and nothing doubled."""
