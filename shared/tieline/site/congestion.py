"""Settings of the congestion service."""

from tieline.site.section import Section


class CongestionSettings(Section):
    pass
