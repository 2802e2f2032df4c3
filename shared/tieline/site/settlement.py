"""Settings of the settlement service."""

from tieline.site.section import Section


class SettlementSettings(Section):
    pass
