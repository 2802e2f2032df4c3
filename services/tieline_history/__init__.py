"""Every business message, kept in SQL."""
