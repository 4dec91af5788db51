"""A telecom instance from named fields."""

from ...models.telecom import Telecom
from ...models.telecom_side_constraints import KEYS as SIDE_CONSTRAINTS
from ...support.fields import Fields, need, refuse_typos

_NEEDED = (
    "station_cost", "station_capacity", "max_power", "min_rate", "min_quality", "bandwidth", "noise", "power_cost",
)  # fmt: skip
_OPTIONAL = (
    "gain", "covers", "covered_cells", "station", "cell", "pair_gain", "station_xy", "cell_xy", "station_names",
    "cell_names", *SIDE_CONSTRAINTS,
)  # fmt: skip


def from_fields(fields: Fields) -> Telecom:
    refuse_typos(fields, (*_NEEDED, "gain", "covers", "covered_cells", *SIDE_CONSTRAINTS))
    optional = {key: fields[key] for key in _OPTIONAL if key in fields}
    return Telecom(**{key: need(fields, key) for key in _NEEDED}, **optional)
