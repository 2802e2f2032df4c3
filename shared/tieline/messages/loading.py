"""Who loads a flowgate, and where its flow is heading."""

from pydantic import Field

from tieline.messages.base import Message
from tieline.model import Factor, Id, Instant, Model, Mw, Name, WholeMw
from tieline.terms import FlowDirection, Priority


class TagLoad(Model):
    tag_id: Id
    customer: Name
    priority: Priority
    mw: WholeMw
    factor: Factor
    impact_mw: Mw


class PriorityLoad(Model):
    """The tags of one priority whose factor reaches the threshold."""

    priority: Priority
    tags: int
    impact_mw: Mw


class AuthorityLoad(Model):
    """What a balancing authority reports of the untagged flow."""

    balancing_authority: Name
    non_firm_mw: Mw
    firm_mw: Mw
    counterflow_mw: Mw


class ProjectedInterval(Model):
    """A coming quarter hour. Its flow is signed as a reading's is."""

    start: Instant
    flow_mw: Mw
    limit_mw: Mw
    reverse_limit_mw: Mw | None
    excess_mw: Mw = Field(description="How far it is beyond the nearer limit. Negative when there is room.")


class FlowgateLoadingReported(Message):
    """Impacts count in `direction`. Priorities, small factors, counterflow, redispatch and untagged sum to the flow."""

    TYPE = "flowgate.loading_reported"
    flowgate_id: Name
    at: Instant
    direction: FlowDirection
    flow_mw: Mw = Field(description="Signed as the reading is.")
    limit_mw: Mw | None = Field(description="The limit in `direction`.")
    by_priority: tuple[PriorityLoad, ...]
    top_tags: tuple[TagLoad, ...]
    below_threshold_mw: Mw = Field(description="Tags that load it with too small a factor to be cut.")
    counterflow_mw: Mw = Field(description="Tags that unload it: zero or less.")
    redispatch_mw: Mw = Field(description="Emergency e-Tags.")
    untagged_mw: Mw = Field(description="The flow that no tag explains.")
    by_authority: tuple[AuthorityLoad, ...]
    projection: tuple[ProjectedInterval, ...] = Field(description="From the next quarter hour to the next hour's end.")
    next_hour_peak_mw: Mw = Field(description="The next hour's heaviest flow in `direction`, signed as a reading is.")
