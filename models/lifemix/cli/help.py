"""Help as plain text in sections, with its examples kept as they were typed."""

import inspect
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

from lifemix.report.terminal.layout import blocks, lines, paragraph

_NAME_WIDTH = 26


def _entry(name: str, text: str) -> str:
    """An option's name and its help, in two columns."""
    lead = f"  {name}  "
    if len(lead) > _NAME_WIDTH:
        return lines(lead.rstrip(), paragraph(text, " " * _NAME_WIDTH))
    return paragraph(text, lead.ljust(_NAME_WIDTH))


def help_text(command: Any, context: Any) -> str:
    """What --help prints for a command, or for lifemix itself."""
    usage = ["Usage:", context.command_path]
    sections: dict[str, list[str]] = defaultdict(list)
    for name, each in getattr(command, "commands", {}).items():
        sections["Commands"].append(paragraph(each.help.partition("\n")[0], f"  {name:10}"))
    usage += ["COMMAND"] if sections else []
    for parameter in command.get_params(context):
        if parameter.param_type_name == "argument":
            usage.append(parameter.metavar)
            sections["Arguments"].append(_entry(parameter.metavar, parameter.help))
        else:
            name = f"{', '.join(sorted(parameter.opts, key=len))} {parameter.metavar or ''}"
            usage += [name] if parameter.required else []
            sections[parameter.rich_help_panel or "Options"].append(_entry(name, parameter.help))
    about, _, examples = inspect.cleandoc(command.help).partition("\n\nExamples:")
    return blocks(
        " ".join([*usage, "[OPTIONS]"]),
        *(paragraph(" ".join(part.split())) for part in about.split("\n\n")),
        f"Examples:{examples}",
        *(lines(f"{title}:", *entries) for title, entries in sections.items()),
    )


class Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        return help_text(self, ctx)


class CommandGroup(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return help_text(self, ctx)
