"""What a generated client depends on in an OpenAPI schema, one line a name.

Freeze a release's with `volscore openapi | python -m tests.releases.contract`. Once a release is
out, its file is never written again.
"""

import json
import sys
from pathlib import Path


def frozen(version):
    return json.loads(Path(__file__).with_name(f"{version}.json").read_text("utf-8"))


def operations(schema):
    return {
        operation["operationId"]: (method, path, operation)
        for path, item in schema["paths"].items()
        for method, operation in item.items()
    }


def contract(schema):
    """For each operation, parameter, body, reply, component and field, the forms it may take."""
    components, forms, required = schema["components"]["schemas"], {}, []

    def add(name, part, is_required=False):
        forms[name] = sorted(_forms(part, components))
        required.extend([name] * is_required)

    for name, (method, path, operation) in operations(schema).items():
        forms[name] = [f"{method} {path}", *operation["tags"]]
        for each in operation.get("parameters", []):
            add(f"{name}?{each['name']}", each["schema"], each["required"])
        bodies = {"body": operation.get("requestBody", {}), **operation["responses"]}
        for status, body in bodies.items():
            for media, content in body.get("content", {}).items():
                add(f"{name} {status} {media}", content.get("schema", {}))
    for name, component in components.items():
        add(name, component)
        for field, part in component.get("properties", {}).items():
            add(f"{name}.{field}", part, field in component.get("required", []))
    # What only gives back a client's own request cannot surprise it.
    answers = {k: op for k, (_, _, op) in operations(schema).items() if not k.endswith("_request")}
    in_replies = _reachable([op["responses"] for op in answers.values()], components, set(answers))
    return {"forms": forms, "required": sorted(required), "in_replies": sorted(in_replies)}


def _forms(part, components, within=()):
    """Types, enum values after `=`, and objects after `#`. A named union or enum is spelt out."""
    if "$ref" in part:
        name = part["$ref"].rpartition("/")[2]
        if "properties" in components[name] or name in within:
            return {f"#{name}"}
        return _forms(components[name], components, (*within, name))
    if members := part.get("anyOf") or part.get("oneOf"):
        return {form for member in members for form in _forms(member, components, within)}
    if "enum" in part or "const" in part:
        return {f"={value}" for value in part.get("enum") or [part["const"]]}
    if "items" in part:
        return {f"[{form}]" for form in _forms(part["items"], components, within)}
    return {part.get("type", "any")}


def _reachable(part, components, found):
    if isinstance(part, dict) and (name := str(part.get("$ref", "")).rpartition("/")[2]):
        if name not in found:
            found.add(name)
            _reachable(components[name], components, found)
    elif isinstance(part, dict | list):
        for each in part.values() if isinstance(part, dict) else part:
            _reachable(each, components, found)
    return found


if __name__ == "__main__":
    released = json.load(sys.stdin)
    text = json.dumps(contract(released), ensure_ascii=False).replace('], "', '],\n"')
    Path(__file__).with_name(f"{released['info']['version']}.json").write_text(f"{text}\n", "utf-8")
