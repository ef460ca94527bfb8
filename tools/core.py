"""Which modules mypyc compiles, what they depend on, and the compile itself."""

import ast
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from tools.steps import InstallError, run_step

BUILD_SCRIPT = Path(__file__).with_name("batched_build.py")


@dataclass(frozen=True)
class Core:
    """The core's sources as read at one moment, so that an edit cannot slip into a build."""

    compiled: list[str]
    # By path. mypyc copies constants out of the uncompiled modules too, so they are here as well.
    sources: dict[str, bytes]


def compiled_paths(root: Path) -> list[str]:
    with (root / "pyproject.toml").open("rb") as file:
        globs = tomllib.load(file)["tool"]["zaraba"]["mypyc"]
    included, excluded = (
        {path.relative_to(root).as_posix() for glob in globs[key] for path in root.glob(glob)}
        for key in ("include", "exclude")
    )
    # Editors keep lock and backup files beside the sources, under names no module could have.
    return sorted(path for path in included - excluded if Path(path).stem.isidentifier())


def module_name(path: str) -> str:
    return path.removesuffix(".py").replace("/", ".")


def read_core(root: Path) -> Core:
    compiled = compiled_paths(root)
    packages = {root / Path(path).parts[0] for path in compiled}
    paths = (str(file.relative_to(root)) for folder in packages for file in folder.rglob("*.py"))
    ours = {module_name(path).removesuffix(".__init__"): path for path in paths}
    sources: dict[str, bytes] = {}
    unread = [module_name(path) for path in compiled]
    while unread:
        # Importing a.b.c runs a and a.b too.
        for module in accumulate(unread.pop().split("."), "{}.{}".format):
            if (path := ours.get(module)) and path not in sources:
                sources[path] = (root / path).read_bytes()
                unread.extend(_imports(path, sources[path]))
    return Core(compiled, dict(sorted(sources.items())))


def compile_core(core: Core, destination: Path) -> None:
    """Put the extension modules under `destination`, laid out as their sources are."""
    with tempfile.TemporaryDirectory(prefix="zaraba-core-") as scratch:
        for path, source in core.sources.items():
            copy = Path(scratch, path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(source)
        run_step(
            f"Compiling the core's {len(core.compiled)} modules with mypyc",
            [sys.executable, "-P", "-u", BUILD_SCRIPT, destination.resolve(), *core.compiled],
            cwd=Path(scratch),
        )


def _imports(path: str, source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source, path)
    except SyntaxError as error:
        raise InstallError(f"{path}:{error.lineno}: {error.msg}") from error
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.split("/")[: -node.level] if node.level else []
            for alias in node.names:  # The name may itself be a module.
                yield ".".join(filter(None, [*package, node.module, alias.name]))
