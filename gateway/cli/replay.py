"""`zaraba replay`"""

import json
from typing import Annotated, Literal

from gateway.cli.options import FORMAT, ConfigPath, Format
from gateway.system.errors import folder_failed, no_journal


def replay(
    config: ConfigPath,
    output: Annotated[Literal[Format.TEXT, Format.JSON], FORMAT] = Format.TEXT,
) -> None:
    """Rebuild the state from the journal, check it, and print its digest. Writes nothing."""
    from gateway.config import load_config
    from gateway.journal.disk import LocalDisk
    from gateway.journal.verification import verify
    from gateway.members.merge import merge_file
    from gateway.system.clock import from_ns
    from gateway.system.logs import configure_logging

    loaded = load_config(config)
    configure_logging(loaded.log.level, loaded.log.format)
    try:
        verdict = verify(LocalDisk(loaded.journal.dir))
    except OSError as error:
        raise folder_failed(loaded.journal.dir, error) from error
    if verdict is None:
        raise no_journal(config, loaded.journal.dir)
    facts = {
        "digest": verdict.digest,
        "time": from_ns(verdict.time_ns, verdict.utc_offset_s).isoformat(),
        "from": "the start" if verdict.from_the_start else "a snapshot",
        "turns": verdict.turns,
        "commands": verdict.commands,
        "snapshots_checked": verdict.snapshots_checked,
    }
    if kept_from := verdict.kept_from():
        facts["kept_from"] = kept_from
    if output is Format.JSON:
        print(json.dumps(facts))
    else:
        print("\n".join(f"{name:18} {value}" for name, value in facts.items()))
    merge_file(loaded, verdict.registry, None)  # Refuses a file that a start would.
