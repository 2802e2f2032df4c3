"""Add a tag and read the answer with nothing but a Redis client: python bare_client.py REDIS_URL"""

import json
import sys
from datetime import UTC, datetime, timedelta

import redis

client = redis.Redis.from_url(sys.argv[1], decode_responses=True)
now = datetime.now(UTC)
start = now.replace(minute=0, second=0, microsecond=0) + timedelta(hours=2)
profile = [{"start": start.isoformat(), "stop": (start + timedelta(hours=1)).isoformat(), "mw": 50}]
tag = {
    "tag_id": f"NWT_TRADERB{now:%H%M%S}_NWT",
    "customer": "TRADER",
    "source_ba": "NWT",
    "sink_ba": "NWT",
    "source": "MID_RIVER",
    "sink": "RIVER_CITY",
    "segments": [{"provider": "NWT", "pse": "TRADER", "por": "MID_RIVER", "pod": "RIVER_CITY", "priority": "2-NH"}],
    "energy": profile,
    "transmission": profile,
}
message = {"type": "tag.submit", "version": 1, "id": tag["tag_id"], "time": now.isoformat(), "body": {"tag": tag}}

position = client.xadd("tieline:{example}:in:tags", {"message": json.dumps(message)}).split("-")[0]
position = f"{int(position) - 1}-0"
while answers := client.xread({"tieline:{example}:out:tags": position}, block=4000):
    for position, fields in answers[0][1]:  # noqa: B007
        event = json.loads(fields["message"])
        if event["cause"] == message["id"]:
            print(event["type"], event["body"]["record"]["state"])
            sys.exit()
sys.exit("no answer: is `tieline up` running?")
