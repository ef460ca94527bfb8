"""A JSON schema as lines."""

import json

from tests.compatibility.listing import marked


def walk(schema, definitions, name, is_required=False):
    """The value and each inside it, as (name, is_required, form). `*` is any key or any item.

    A value that has a choice of forms comes once for each.
    """
    if "$ref" in schema:
        rest = {key: value for key, value in schema.items() if key != "$ref"}
        schema = definitions[schema["$ref"].rpartition("/")[2]] | rest
    choices = schema.get("anyOf") or schema.get("oneOf")
    if isinstance(schema.get("type"), list):
        choices = [schema | {"type": kind} for kind in schema["type"]]
    if choices:
        default = {"default": schema["default"]} if "default" in schema else {}
        for choice in choices:
            if choice.get("type") != "null":
                yield from walk(choice | default, definitions, name, is_required)
        return
    yield name, is_required, schema
    for key, inner in schema.get("properties", {}).items():
        yield from walk(inner, definitions, f"{name}.{key}", key in schema.get("required", ()))
    for inner in (schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict) and inner:
            yield from walk(inner, definitions, f"{name}.*")


def input_lines(schema, definitions, root, is_required=False, *, has_types=True):
    for name, is_needed, form in walk(schema, definitions, root, is_required):
        kind = f": {form['type']}" if has_types and "type" in form else ""
        yield marked(name + kind, is_needed)
        yield from choice_lines(name, form)
        yield from default_lines(name, form.get("default"))


def answer_lines(schema, definitions, root):
    for name, _, form in walk(schema, definitions, root):
        if not _is_mere_container(name, root, form):
            yield f"{name}: {form['type']}" if "type" in form else name
        yield from choice_lines(name, form)


def choice_lines(name, form):
    for choice in [form["const"]] if "const" in form else form.get("enum", ()):
        yield f"{name}: may be {choice}"


def default_lines(name, default):
    """Only words and switches. A number is a limit or a tuning, which a release may change."""
    if isinstance(default, bool):
        yield f"{name}: by default {json.dumps(default)}"
    elif isinstance(default, str) and default[:1].isalpha() and " " not in default:
        yield f"{name}: by default {default}"


def _is_mere_container(name, root, form):
    """The lines of its parts say all that its own would."""
    return "properties" in form or (name == root and "items" in form)
