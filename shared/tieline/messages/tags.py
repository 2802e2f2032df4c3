"""Commands to the tags service, and its events."""

from pydantic import Field

from tieline.messages.base import Message
from tieline.messages.tag_model import Profile, Tag, TagRecord
from tieline.model import Id, Instant, Mwh, Name, Text, WholeMw

RELIEF_HOLDER = "relief"


class SubmitTag(Message):
    """Ask for a new tag."""

    TYPE = "tag.submit"
    tag: Tag

    @property
    def customer(self) -> str:
        return self.tag.customer


class ApproveTag(Message):
    """Approve a pending tag."""

    TYPE = "tag.approve"
    tag_id: Id
    customer: Name


class DenyTag(Message):
    """Deny a pending tag."""

    TYPE = "tag.deny"
    tag_id: Id
    customer: Name
    reason: Text = ""


class CurtailTag(Message):
    """Set one holder's reliability limit from `start` on, in place of that holder's earlier one."""

    TYPE = "tag.curtail"
    tag_id: Id
    holder: Id
    limit_mw: WholeMw
    start: Instant
    stop: Instant | None = Field(None, description="Left out, the limit holds until its holder reloads the tag.")
    reason: Text


class ReloadTag(Message):
    """Lift one holder's reliability limit from `start` on."""

    TYPE = "tag.reload"
    tag_id: Id
    holder: Id
    start: Instant
    reason: Text


class IssueEmergencyTag(Message):
    """Ask a customer for redispatch. The tag is pending until the customer answers or `answer_by` passes."""

    TYPE = "emergency_tag.issue"
    tag: Tag
    answer_by: Instant


class ReviseEmergencyTag(Message):
    """Renew or lower an Emergency e-Tag: `energy` is its whole new profile."""

    TYPE = "emergency_tag.revise"
    tag_id: Id
    energy: Profile = Field(min_length=1)


class EndEmergencyTag(Message):
    """Withdraw, cancel or terminate an Emergency e-Tag, whichever its state calls for."""

    TYPE = "emergency_tag.end"
    tag_id: Id
    at: Instant
    reason: Text


class PostActualEnergy(Message):
    """Adjust a dynamic tag after the fact to an hour's integrated transfer."""

    TYPE = "tag.post_actual"
    tag_id: Id
    hour: Instant
    mwh: Mwh


class TagChanged(Message):
    """A tag's whole new standing, and what changed it."""

    TYPE = "tag.changed"
    record: TagRecord
    action: Name
    reasons: tuple[Text, ...] = ()

    @property
    def customer(self) -> str:
        return self.record.tag.customer

    def partition_key(self) -> str:
        return self.record.tag.transfer_id or self.record.tag.tag_id


class UnauthorizedIncreaseFound(Message):
    """A customer used more than it had reserved in an hour."""

    TYPE = "usage.unauthorized_increase"
    finding_id: Id
    customer: Name
    contract: Name
    hour: Instant
    reserved_mw: WholeMw
    used_mw: WholeMw
    tag_ids: tuple[Id, ...]
