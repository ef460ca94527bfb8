"""`zaraba --version`"""

from importlib import machinery, metadata, util
from typing import Annotated

import typer


def core_is_compiled() -> bool:
    engine = util.find_spec("matching.engine")
    return engine is not None and isinstance(engine.loader, machinery.ExtensionFileLoader)


def _print_version(asked: bool) -> None:
    if not asked:
        return
    try:
        version = metadata.version("zaraba")
    except metadata.PackageNotFoundError:
        version = "(not installed)"
    print(f"zaraba {version}, core {'compiled' if core_is_compiled() else 'interpreted'}")
    raise typer.Exit


_HELP = "Show the version, and whether the core is compiled."
VersionFlag = Annotated[
    bool, typer.Option("--version", callback=_print_version, is_eager=True, help=_HELP)
]
