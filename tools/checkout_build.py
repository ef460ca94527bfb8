"""Keeps a checkout's compiled core under build/, away from the sources, for the import hook."""

import json
import shutil
import sysconfig
from pathlib import Path

from tools import import_hook
from tools.core import BUILD_SCRIPT, compile_core, module_name, read_core
from tools.prerequisites import require_prerequisites
from tools.steps import write_atomically

# A running process may still be loading an older build, and going back to one costs nothing.
BUILDS_KEPT = 5


def link_checkout(root: Path, site_packages: Path) -> None:
    """Make an environment import the checkout, through the hook."""
    hook = Path(import_hook.__file__).read_text(encoding="utf-8")
    write_atomically(site_packages / "_zaraba_hook.py", hook)
    write_atomically(
        site_packages / "zaraba-checkout.pth",
        f"{root}\nimport _zaraba_hook; _zaraba_hook.install({str(root)!a})\n",
    )


def build_core(root: Path, toolchain: str) -> None:
    """Compile unless these very sources already were. The caller holds the install lock."""
    core = read_core(root)
    sources = {path: import_hook.fingerprint(source) for path, source in core.sources.items()}
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    recipe = repr([sources, core.compiled, suffix, toolchain, BUILD_SCRIPT.read_bytes()])
    stamp = root / import_hook.STAMP
    build = stamp.parent / import_hook.fingerprint(recipe.encode())[:16]
    extensions = {
        module: build / (module.replace(".", "/") + suffix)
        for module in (import_hook.LIBRARY, *map(module_name, core.compiled))
    }

    if not all(path.is_file() for path in extensions.values()):
        require_prerequisites()
        unfinished = stamp.parent / "unfinished"
        for leftover in (unfinished, build):
            shutil.rmtree(leftover, ignore_errors=True)
        compile_core(core, unfinished)
        unfinished.rename(build)

    build.touch()
    relative = {module: str(path.relative_to(root)) for module, path in extensions.items()}
    write_atomically(stamp, json.dumps({"sources": sources, "extensions": relative}, indent=1))
    builds = [path for path in stamp.parent.iterdir() if path.is_dir() and path != build]
    builds.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    for old in builds[BUILDS_KEPT - 1 :]:
        shutil.rmtree(old)
