"""The layout of ``--help``: plain text in 80 columns, in which no flag is ever cut."""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup

from mlcseg.cli.output import wrapped

_HELP_COLUMN = 26


class Command(TyperCommand):
    """Shows its docstring, in which indented lines are examples, and then its flags by group."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        for parameter in self.params:
            is_flag = parameter.param_type_name == "option"
            title = getattr(parameter, "rich_help_panel", None) or "Options"
            entry = _name_of(parameter), getattr(parameter, "help", None) or ""
            groups.setdefault(title if is_flag else "Arguments", []).append(entry)
        arguments = [name for name, _ in groups["Arguments"]]
        options = ["[OPTIONS]"] if len(groups) > 1 else []
        usage = " ".join([ctx.command_path, *arguments, *options])
        formatter.write(_page(usage, self.help or "", groups))


class Overview(TyperGroup):
    """Shows the first sentence of each command."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands = [(name, _paragraphs(one.help or "")[0]) for name, one in self.commands.items()]
        options = [("--version", "Print the version."), ("--help", "Print this help.")]
        groups = {"Commands": commands, "Options": options}
        formatter.write(_page(f"{ctx.command_path} COMMAND [OPTIONS]", self.help or "", groups))


def _name_of(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar) if parameter.required else f"[{parameter.metavar}]"
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return f"{flags} {parameter.metavar}" if parameter.metavar else flags


def _paragraphs(docstring: str) -> list[str]:
    return inspect.cleandoc(docstring).split("\n\n")


def _page(usage: str, docstring: str, groups: dict[str, list[tuple[str, str]]]) -> str:
    parts = [f"Usage: {usage}"]
    for text in _paragraphs(docstring):
        parts.append(text.replace("\n    ", "\n  ") if "\n    " in text else wrapped(text))
    for title, entries in groups.items():
        if entries:
            column = min(max(len(name) for name, _ in entries) + 4, _HELP_COLUMN)
            parts.append("\n".join([f"{title}:", *(_entry(*one, column) for one in entries)]))
    return "\n\n".join(parts) + "\n"


def _entry(name: str, text: str, column: int) -> str:
    """A name that is too long for its column gets a line of its own."""
    lines = wrapped(text, first=" " * column, rest=" " * column)
    if len(name) + 4 > column:
        return f"  {name}\n{lines}"
    return f"  {name}".ljust(column) + lines[column:]
