"""`tieline init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from tieline.errors import BadInput
from tieline.site.folder import table_files
from tieline_cli.example import EXAMPLE_SITE
from tieline_cli.output import say


def _example_files() -> list[Path]:
    files = (path.relative_to(EXAMPLE_SITE) for path in EXAMPLE_SITE.rglob("*") if path.is_file())
    return sorted(path for path in files if "__pycache__" not in path.parts)


def _in_the_way(folder: Path, name: Path) -> list[Path]:
    target = folder / name
    found = [parent for parent in target.parents if parent.exists() and not parent.is_dir()]
    if target.exists() or target.is_symlink():
        found.append(target)
    if name.suffix == ".csv" and target.parent.is_dir():
        found += table_files(target.parent, name.stem)
    return found


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write; made if absent.")],
) -> None:
    """Write an example site, with templates of the tables that people send. Nothing is overwritten."""
    names = _example_files()
    if existing := sorted({path for name in names for path in _in_the_way(folder, name)}):
        others = f" (with {len(existing) - 1} more of the site's files)" if len(existing) > 1 else ""
        raise BadInput(f"{existing[0]} already exists{others}, so nothing was written; choose another folder")
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("xb") as file:
            file.write((EXAMPLE_SITE / name).read_bytes())
    say(f"Wrote an illustrative site to {folder}:")
    for name in sorted(names, key=lambda name: (len(name.parts), name)):
        say(f"  {name}")
    say(f"Edit site.toml and the tables, then run: tieline check {shlex.quote(str(folder))}")
