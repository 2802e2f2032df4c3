"""e-Tag ingestion and lifecycle, and intertie allocation."""
