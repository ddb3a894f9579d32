"""The command lines of the remote commands, made from their declarations."""

import datetime as dt
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any, get_args

import typer

from groundtone.cli.arguments import day_option
from groundtone.remote.declaration import Command, parameters

Give = Callable[[typer.Context, Command, dict[str, Any]], str]


def add_command(
    app: typer.Typer,
    command: Command,
    give: Give,
    number: Callable[[str], object],
    help: str | None = None,
) -> None:
    """Add a verb that prints what `give` returns. `number` reads what may also be `default`."""
    declared = parameters(command.run)
    repeated = next((p.name for p in declared if get_args(p.annotation)[1].repeated), None)

    def verb(context: typer.Context, **given: Any) -> None:
        values = {p.name: _value(p, given[p.name], number) for p in declared}
        for each in [{repeated: one} for one in values[repeated]] if repeated else [{}]:
            print(give(context, command, values | each))

    context = Parameter("context", Parameter.POSITIONAL_OR_KEYWORD, annotation=typer.Context)
    signature = Signature([context, *(p.replace(annotation=_annotation(p)) for p in declared)])
    verb.__dict__["__signature__"] = signature
    app.command(command.verb, help=help or command.run.__doc__)(verb)


def _annotation(parameter: Parameter) -> Any:
    kind, argument = get_args(parameter.annotation)
    word, help = argument.word, argument.help
    if word.startswith("--") and kind in (dt.date, dt.date | None):
        return Annotated[kind, day_option(word, help=help)]
    if word.startswith("--"):
        metavar = "ID" if kind == list[str] else None
        return Annotated[kind, typer.Option(word, metavar=metavar, help=help)]
    if kind is dt.date:
        return Annotated[dt.datetime, typer.Argument(metavar=word, help=help, formats=["%Y-%m-%d"])]
    bounds: dict[str, Any] = {"min": 0, "max": 2**62} if kind is int else {}
    kind = str if kind == float | None else list[kind] if argument.repeated else kind  # type: ignore[valid-type]
    return Annotated[kind, typer.Argument(metavar=word, help=help, **bounds)]


def _value(parameter: Parameter, given: Any, number: Callable[[str], object]) -> Any:
    if get_args(parameter.annotation)[0] != float | None:
        return given.date() if isinstance(given, dt.datetime) else given
    try:
        return None if given == "default" else number(given)
    except ValueError:
        raise not_a_number(given) from None


def not_a_number(given: object) -> typer.BadParameter:
    return typer.BadParameter(f"{given!r} is neither a number nor `default`")
