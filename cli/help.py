"""Help pages in two plain columns. Typer's own show Python's types, and a value after each switch."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [parameter for parameter in self.params if isinstance(parameter, TyperArgument)]
        return ["[OPTIONS]", *map(_name_of, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write(formatter, [_row(parameter) for parameter in self.get_params(ctx)])


class PlainGroup(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        commands = [(_heading(each, "Commands"), name, each.help or "") for name, each in self.commands.items()]
        _write(formatter, [*commands, *map(_row, self.get_params(ctx))])


def _heading(item: Any, otherwise: str) -> str:
    return item.rich_help_panel if isinstance(item.rich_help_panel, str) else otherwise


def _name_of(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())


def _row(parameter: Any) -> tuple[str, str, str]:
    if isinstance(parameter, TyperArgument):
        return "Arguments", _name_of(parameter), parameter.help or ""
    spellings = sorted([*parameter.opts, *parameter.secondary_opts], key=lambda flag: flag.startswith("--"))
    flags, text = ", ".join(spellings), parameter.help or ""
    if not parameter.is_flag:
        flags += f" {parameter.metavar}"
        if isinstance(parameter.default, str | int | float) and parameter.default != "":
            text += f" Default: {str(parameter.default).removesuffix('.0')}."
    return _heading(parameter, "Options"), flags, text


def _write(formatter: Any, rows: list[tuple[str, str, str]]) -> None:
    for heading in dict.fromkeys(heading for heading, _, _ in rows):
        with formatter.section(heading):
            formatter.write_dl([(name, text) for own, name, text in rows if own == heading], col_max=24)
