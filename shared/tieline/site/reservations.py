"""Settings of the reservations service."""

from tieline.site.section import Section


class ReservationsSettings(Section):
    pass
