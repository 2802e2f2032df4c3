"""When relief is given back, and within what room."""

from datetime import timedelta
from decimal import Decimal

from tieline.calendar import MINUTE
from tieline.messages.congestion import FlowgateAssessed
from tieline.messages.system import Severity
from tieline.terms import FlowDirection
from tieline_dispatch.books import Books
from tieline_dispatch.episodes import Episode
from tieline_dispatch.network import limit_toward
from tieline_dispatch.planner.account import shown_mw
from tieline_dispatch.planner.grid import to_units
from tieline_dispatch.planner.problem import ZERO
from tieline_dispatch.planner.release import Room, Way
from tieline_dispatch.release import Release
from tieline_dispatch.situation import deadband_mw, ordered_change_mw


class Releasing:
    def __init__(self, books: Books) -> None:
        self._books, self._context, self._episodes = books, books.context, books.episodes

    def consider(self, reading: FlowgateAssessed) -> None:
        """Give back the least room that the readings have shown through the whole wait."""
        books, episode = self._books, self._episodes.open.get(reading.flowgate_id)
        if episode is None or episode.called_off == "all" or not self._episodes.in_force(reading.flowgate_id):
            return
        if reading.distrust == "stale":
            return  # a gap says nothing either way, and a slow feed has one before every reading
        room_mw = self._room_mw(reading, episode.direction) if books.network.is_usable(reading) else None
        if room_mw is None or room_mw <= 0:
            self._episodes.put(episode._replace(room_since=None))
            return
        since = episode.room_since or reading.at
        least_mw = min(room_mw, episode.least_room_mw) if episode.room_since else room_mw
        wait_minutes = books.site.dispatch.release_after_minutes
        if reading.at - since < wait_minutes * MINUTE:
            self._episodes.put(episode._replace(room_since=since, least_room_mw=least_mw))
            return
        reason = f"{reading.flowgate_id} has had {shown_mw(least_mw)} MW of room past its deadband"
        self._release(episode, least_mw, f"{reason} for {wait_minutes} minutes.")
        if after := self._episodes.open.get(reading.flowgate_id):
            left_mw = self._room_mw(reading, episode.direction) or ZERO
            self._episodes.put(after._replace(room_since=reading.at if left_mw > 0 else None, least_room_mw=left_mw))

    def release_called_off(self) -> None:
        """An event that has ended, or that an operator has lowered, keeps nothing for its own flowgate's sake."""
        books, now = self._books, self._context.now
        if self._context.catching_up:
            return
        for episode in self._episodes.open.values():
            is_gone = episode.flowgate_id not in books.site.flowgate_by_id
            if not (episode.called_off or is_gone) or (episode.release_again_at or now) > now:
                continue
            again_at = now + timedelta(seconds=books.site.dispatch.replan_seconds)
            episode = episode._replace(called_off="all" if is_gone else episode.called_off, release_again_at=again_at)
            self._episodes.put(episode)
            what = "ended" if episode.called_off == "all" else "been lowered to non-firm service"
            if blocked_by := self._release(episode, None, f"The call for relief in {episode.event_id} has {what}."):
                text = f"Relief for {episode.flowgate_id} stays in force: releasing it would overload {blocked_by}."
                books.alarms.stand("release_blocked", episode.flowgate_id, Severity.WARNING, text)
            elif episode.called_off == "firm" and (after := self._episodes.open.get(episode.flowgate_id)):
                self._episodes.put(after._replace(called_off=None, release_again_at=None))
                books.alarms.clear("release_blocked", episode.flowgate_id)

    def _release(self, episode: Episode, own_room_mw: Decimal | None, reason: str) -> str | None:
        """With no `own_room_mw`, the flowgate's own limit does not count. Returns a flowgate that held it up."""
        books, own = self._books, (episode.flowgate_id, episode.direction)
        release = Release(books, episode, firm_only=own_room_mw is None and episode.called_off == "firm")
        if release.is_empty:
            return None
        rooms = self._other_rooms(own)
        if own_room_mw is not None:
            rooms[own] = to_units(own_room_mw)
        release.choose(Room(books.network.grid, rooms, own))
        release.carry_out(reason)
        self._episodes.report_all()
        return release.blocked_by

    def _other_rooms(self, own: Way) -> dict[Way, int]:
        rooms = {}
        for reading in self._books.network.monitored():
            episode = self._episodes.open.get(reading.flowgate_id)
            for direction in FlowDirection:
                relieved = episode is not None and episode.direction is direction
                if (reading.flowgate_id, direction) == own or (episode and relieved and episode.called_off == "all"):
                    continue
                if relieved:
                    usable = self._books.network.is_usable(reading)
                    room_mw = self._room_mw(reading, direction) if usable else ZERO
                elif (room_mw := limit_toward(reading, direction)) is not None:
                    room_mw -= direction.sign * reading.flow_mw + self._books.network.most_unseen_mw(reading, direction)
                if room_mw is not None:
                    rooms[reading.flowgate_id, direction] = to_units(room_mw)
        return rooms

    def _room_mw(self, reading: FlowgateAssessed, direction: FlowDirection) -> Decimal | None:
        """Room under the aim and past the deadband, on the latest reading and in the intervals that the call names."""
        books, call, rooms = self._books, reading.call, []
        if (limit_mw := limit_toward(reading, direction)) is not None:
            rooms.append(limit_mw - books.site.relief.margin_mw - direction.sign * reading.flow_mw)
        call = call if call and call.direction is direction else None
        if call:
            change_mw = ordered_change_mw(books, reading, direction, call.starts) if call.level.is_next_hour else ZERO
            rooms.append(-call.relief_mw - call.doubt_mw - change_mw)
        if not rooms:
            return None
        room_mw = min(rooms) - books.network.most_unseen_mw(reading, direction)
        deadband = deadband_mw(books, reading, direction)
        for then in call.coming if call and room_mw > deadband else ():
            unseen_mw = books.network.most_unseen_mw(reading, direction, self._context.now)
            change_mw = ordered_change_mw(books, reading, direction, then.starts)
            room_mw = min(room_mw, -then.relief_mw - unseen_mw - change_mw)
        return room_mw - deadband
