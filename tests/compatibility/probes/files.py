"""The keys of the configuration file and of a rulebook."""

import os
import warnings
from unittest import mock

from gateway.config import load_config
from gateway.config.tables import ConfigFile
from gateway.rulebook import shipped_rulebooks
from gateway.rulebook.schema.file import RulebookFile
from gateway.system.errors import UsageError
from tests.compatibility.probes.schemas import input_lines

SECRETS = {"text": '"sesame"', "env": '{ env = "A_SECRET" }', "file": '{ file = "secret" }'}


def configuration_lines(folder):
    yield from _keys(ConfigFile, "configuration")
    for name in shipped_rulebooks():
        yield f"configuration.exchange.rulebook: may be {name}"
    (folder / "secret").write_text("sesame")
    for form, secret in SECRETS.items():
        path = folder / "exchange.toml"
        path.write_text(f'[exchange]\nrulebook = "plain"\n[admin]\ntoken = {secret}\n')
        try:
            with mock.patch.dict(os.environ, A_SECRET="sesame"):
                config = load_config(path)
        except UsageError:
            continue
        yield f"configuration.admin.token: may be given as {form}"
        yield f"configuration.admin.listen: by default {config.admin.listen}"
        yield f"configuration.fix.listen: by default {config.fix.listen}"


def rulebook_lines(_folder):
    return _keys(RulebookFile, "rulebook")


def _keys(model, root):
    """Without types: a model has those of the values once read, such as seconds for "15:45"."""
    with warnings.catch_warnings(action="ignore"):  # About defaults that JSON cannot hold.
        schema = model.model_json_schema()
    lines = input_lines(schema, schema["$defs"], root, has_types=False)
    return (line for line in lines if not line.endswith(".*") and line != root)
