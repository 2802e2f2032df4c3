"""The Lua scripts, which are kept as files beside this one."""

from functools import cache
from importlib.resources import files


@cache
def script_text(name: str) -> str:
    return files(__package__).joinpath("lua", f"{name}.lua").read_text()
