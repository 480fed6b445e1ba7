"""Write what is made from the code: the reference page, the manual's tables of settings, and the settings' schema."""

import dataclasses
import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

import bundledemand
from bundledemand.core.fields import choices_of
from bundledemand.running.setting_model import SECTIONS, AllSettings

ROOT = Path(__file__).resolve().parents[1]
MARK = "<!-- docs/generate.py writes all below this line. -->\n"
# Classes that users get from the exported ones, and never make themselves.
RETURNED = {"Result": "supply.result", "Notice": "core.notices"}
# The methods of exported classes that are public. Their other methods serve the library, and may change.
PUBLIC_MEMBERS = {
    "ComplementsCounterfactuals": ["costs", "solve", "products"],
    "ComplementsFit": ["joint", "elasticities", "plot", "write", "read"],
    "Counterfactuals": ["costs", "solve", "solve_all"],
    "Fit": ["synergies", "elasticities", "plot", "write", "read"],
    "MarketTables": ["read", "write"],
    "Panel": ["read", "write"],
    "Posterior": ["summary", "tax_effects", "plot", "write", "read"],
    "ProductShares": ["read", "write"],
    "Result": ["plot"],
    "Scenario": ["describe"],
}


def public_objects() -> dict[str, Any]:
    """Each public class, function and method, by the name that a user writes."""
    found = {}
    named = {name: getattr(bundledemand, name) for name in bundledemand.__all__}
    named |= {name: getattr(import_module(f"bundledemand.{home}"), name) for name, home in RETURNED.items()}
    for name in sorted(named, key=str.lower):
        found[name] = named[name]
        for member in PUBLIC_MEMBERS.get(name, []):
            found[f"{name}.{member}"] = getattr(named[name], member)
    return found


def is_called_by_users(name: str, thing: Any) -> bool:
    """Fits and results are returned, and not made; their docstrings describe attributes in place of arguments."""
    if isinstance(thing, property | cached_property):
        return False
    return name not in (*RETURNED, "Fit", "ComplementsFit", "Posterior", "InputError")


def arguments_of(thing: Any) -> list[inspect.Parameter]:
    return [argument for name, argument in inspect.signature(thing).parameters.items() if name != "self"]


def reference() -> str:
    parts = [
        "# Reference\n",
        "The public interface, from its docstrings. [Python](python.md) has a worked example.\n",
        MARK,
    ]
    for name, thing in public_objects().items():
        parts.append(f"{'###' if '.' in name else '##'} {name}\n")
        if is_called_by_users(name, thing):
            parts.append(f"```python\n{_call(name, thing)}\n```\n")
        parts.append(_markdown(inspect.getdoc(thing) or ""))
    return "\n".join(parts)


def _call(name: str, thing: Any) -> str:
    factories = {}
    if dataclasses.is_dataclass(thing):
        factories = {field.name: field.default_factory for field in dataclasses.fields(thing)}
    plain = []
    for argument in arguments_of(thing):
        factory = factories.get(argument.name)
        default = factory() if callable(factory) else argument.default
        plain.append(argument.replace(annotation=argument.empty, default=default))
    call = f"{name}{inspect.Signature(plain)}".replace("'", '"')
    return textwrap.fill(call, 100, subsequent_indent="    ", break_on_hyphens=False)


def _markdown(docstring: str) -> str:
    """A docstring's sections as lists, and its example as code."""
    opening, *rest = re.split(r"^(Args|Attributes|Returns|Raises|Example):\n", docstring + "\n", flags=re.MULTILINE)
    parts = [opening.strip()]
    for heading, indented in zip(rest[::2], rest[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if heading == "Example":
            parts.append(f"```pycon\n{body}\n```")
        elif heading == "Returns":
            parts.append(f"**Returns:** {' '.join(body.split())}")
        else:
            entries = re.sub(r"^(\w[\w, ]*):", r"- `\1`:", body, flags=re.MULTILINE)
            parts.append(f"**{'Arguments' if heading == 'Args' else heading}**\n\n{entries}")
    return "\n\n".join(parts) + "\n"


def settings_page() -> str:
    page = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    datasets = yaml.safe_load((ROOT / "config/datasets.yaml").read_text(encoding="utf-8"))
    lines = [page[: page.index(MARK)] + MARK]
    for title, sections in SECTIONS.items():
        lines += [f"## {title}", "", "| key | default | meaning |", "|---|---|---|"]
        for section in sections:
            for key, field in section.model_fields.items():
                default = _default(field.default, varies=any(key in entry for entry in datasets.values()))
                lines.append(f"| `{key}` | {default} | {_meaning(field)} |")
        lines.append("")
    return "\n".join(lines)


def _default(value: Any, varies: bool) -> str:
    if value is None or value in ([], {}):
        return "per dataset" if varies else ""
    if isinstance(value, dict):
        shown = ", ".join(f"`{name}`" for name in value) if len(value) > 1 else f"`{_as_yaml(value)}`"
    else:
        shown = f"`{','.join(map(str, value)) if isinstance(value, list) else _as_yaml(value)}`"
    return f"{shown}, or per dataset" if varies else shown


def _as_yaml(value: Any) -> str:
    return yaml.safe_dump(value, default_flow_style=True).removesuffix("...\n").strip()


def _meaning(field: Any) -> str:
    meaning = " ".join(field.description.split())
    choices = ", ".join(f"`{choice}`" for choice in choices_of(field.annotation))
    return f"{meaning} Choices: {choices}." if choices else meaning


def schema() -> str:
    heading = "# Written by docs/generate.py, for editors. The settings are declared in running/setting_model.py.\n"
    return heading + yaml.safe_dump(_without_titles(AllSettings.model_json_schema()), allow_unicode=True, width=120)


def _without_titles(part: Any) -> Any:
    if isinstance(part, list):
        return [_without_titles(item) for item in part]
    if not isinstance(part, dict):
        return part
    return {key: _without_titles(item) for key, item in part.items() if not (key == "title" and isinstance(item, str))}


def files() -> dict[str, str]:
    return {"docs/reference.md": reference(), "docs/settings.md": settings_page(), "config/schema.yaml": schema()}


if __name__ == "__main__":
    for path, text in files().items():
        (ROOT / path).write_text(text, encoding="utf-8")
