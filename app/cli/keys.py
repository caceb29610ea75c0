"""`heliodrift keys`. Whoever can open the database may use it, so a lost key locks nobody out."""

from typing import Annotated, Literal

import typer

from app.cli import terminal
from app.cli.terminal import AsJson

cli = typer.Typer(help="List, create and revoke API keys.")


@cli.callback(invoke_without_command=True)
def _list_by_default(invocation: typer.Context, as_json: AsJson = False) -> None:
    terminal.list_by_default(invocation, as_json, list_keys)


@cli.command("list")
def list_keys(as_json: AsJson = False) -> None:
    """List the keys, without their secrets."""
    from app.services.key_requests import describe_key
    from app.store import keys

    with terminal.open_context() as context, context.database.reading() as connection:
        found = [describe_key(key) for key in keys.page(connection)]
    if as_json:
        return terminal.print_json({"items": found, "next_cursor": None})
    if not found:
        return typer.echo("There are no keys yet. Make one with `heliodrift keys create`.")
    rows = ((key | {"plants": ", ".join(key["plants"] or ["all"])}).values() for key in found)
    return terminal.print_table(["Id", "Name", "Role", "Plants", "Created", "Revoked"], rows)


@cli.command()
def create(
    name: Annotated[str, typer.Option(help="Who or what will use it.")] = "",
    role: Annotated[
        Literal["read", "write", "admin"],
        typer.Option(help="read asks, write also changes data, admin also manages keys."),
    ] = "read",
    plant: Annotated[
        list[str] | None, typer.Option(help="A plant that it may see; may repeat. Default: all.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make a key and print its secret, which cannot be shown again."""
    from app.services import keys
    from app.services.key_requests import KeyRequest, describe_key

    wanted = terminal.validated(KeyRequest, {"name": name, "role": role, "plants": plant})
    with terminal.open_context() as context:
        key, secret = keys.create(context, wanted.name, wanted.role, wanted.plants)
    if as_json:
        return terminal.print_json({**describe_key(key), "key": secret})
    typer.echo(f"Made the {role} key {key.id}. Its secret is shown only this once:", err=True)
    return typer.echo(secret)


@cli.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="As `keys list` shows it.")],
) -> None:
    """Stop a key from working, at once and for good."""
    from app.services import keys

    with terminal.open_context() as context:
        keys.revoke(context, key_id)
    typer.echo(f"Revoked {key_id}.")
