"""`groundtone local SITE ...`: the operators' orders, given at the site with no key or port."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from groundtone.cli.arguments import SiteFolder, load_site
from groundtone.cli.operator import Source
from groundtone.cli.terminal import notice


class _Verbs(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] in self.commands and not Path(args[0]).is_dir():
            ctx.fail(f"the site folder comes first: groundtone local SITE {args[0]}")
        return super().parse_args(ctx, args)


app = typer.Typer()
verbs = typer.Typer(cls=_Verbs, no_args_is_help=True)
app.add_typer(verbs, name="local")


@verbs.callback()
def _site(folder: SiteFolder) -> None:
    """Pause, enable and release the sources, at the site."""


@verbs.command()
def status(context: typer.Context) -> None:
    """Show the standing orders, and what the interlocks hold."""
    from groundtone.commands.local_orders import describe_state

    print(describe_state(load_site(_folder(context))))


@verbs.command()
def pause(context: typer.Context) -> None:
    """Silence every source. Recording goes on."""
    _give(context, "pause")


@verbs.command()
def resume(context: typer.Context) -> None:
    """End a pause."""
    _give(context, "resume")


@verbs.command()
def enable(context: typer.Context, source: Source) -> None:
    """Let a disabled source play again."""
    _give(context, "enable", source=source)


@verbs.command()
def disable(context: typer.Context, source: Source) -> None:
    """Silence one source."""
    _give(context, "disable", source=source)


@verbs.command()
def set_level(
    context: typer.Context,
    volts: Annotated[
        str, typer.Argument(metavar="VOLTS", help="Peak volts, or `default` for the site file's.")
    ],
) -> None:
    """Set the drive level, from the next step."""
    _give(context, "set-level", volts=None if volts == "default" else volts)


@verbs.command()
def clear_fault(context: typer.Context, source: Source) -> None:
    """Try a source again after a latched fault."""
    _give(context, "clear-fault", source=source)


def _give(context: typer.Context, verb: str, **arguments: str | None) -> None:
    from pydantic import ValidationError

    from groundtone.commands.local_orders import give_order

    try:
        print(give_order(load_site(_folder(context)), verb, arguments, notice))
    except ValidationError as error:
        given = error.errors()[0]["input"]
        raise typer.BadParameter(f"{given!r} is neither a number nor `default`") from None


def _folder(context: typer.Context) -> Path:
    assert context.parent is not None
    return Path(context.parent.params["folder"])
