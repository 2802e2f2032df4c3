"""Settings of the tags service."""

from tieline.site.section import Section


class TagsSettings(Section):
    pass
