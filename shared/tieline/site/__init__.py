"""The site: one provider's settings and tables."""
