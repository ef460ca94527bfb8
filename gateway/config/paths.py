"""Paths in the configuration file, which are relative to that file."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo


def beside_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError('must be a path in quotes, such as "data"')
    if re.search(r"[\x00-\x1f]", str(value)):  # To TOML, "data\new" holds a line end.
        raise ValueError("holds a control character; separate its folders with /, not a backslash")
    folder: Path = info.context["path"].parent if info.context else Path()
    try:
        return (folder / Path(value).expanduser()).absolute()
    except RuntimeError:
        raise ValueError("names a home folder that is not known; write the path in full") from None


RelativePath = Annotated[Path, PlainValidator(beside_file)]
