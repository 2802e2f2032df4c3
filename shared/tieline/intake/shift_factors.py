"""A table of shift factors, as the commands that replace each flowgate's."""

from decimal import Decimal
from pathlib import Path

from tieline.errors import BadInput
from tieline.files.tables import read_table
from tieline.messages.base import Message
from tieline.messages.congestion import ReplaceShiftFactors
from tieline.site.model import Site
from tieline.site.network import ShiftFactor, factor_faults


def read(path: Path, site: Site) -> list[Message]:
    table = read_table(path, ShiftFactor)
    by_flowgate: dict[str, dict[str, Decimal]] = {}
    faults = [] if table.rows else [f"{table.source}: the table has no shift factors"]
    for row in table.rows:
        flowgate_id, point, factor = row.value.flowgate, row.value.point, row.value.factor
        flowgate, factors = site.flowgate_by_id.get(flowgate_id), by_flowgate.setdefault(flowgate_id, {})
        if flowgate is None:
            faults.append(f"{table.place(row, 'flowgate')}: the site has no flowgate {flowgate_id}")
        elif point in factors:
            faults.append(f"{table.place(row, 'point')}: {flowgate_id} at {point} is listed twice")
        else:
            faults += (f"{table.place(row)}: {f}" for f in factor_faults(flowgate, {point: factor}, site.point_by_id))
        factors[point] = factor
    if faults:
        raise BadInput(*faults)
    return [ReplaceShiftFactors(flowgate_id=name, factors=factors) for name, factors in by_flowgate.items()]
