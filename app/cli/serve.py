"""`heliodrift serve`."""

from typing import Annotated

import typer

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8000

Host = Annotated[str, typer.Option(help="0.0.0.0 lets other machines in.")]


def serve(
    host: Host = DEFAULT_HOST,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="0 takes any free one.")
    ] = DEFAULT_PORT,
) -> None:
    """Migrate the database and serve. With SQLite, also run the jobs."""
    import logging

    from app.api import server
    from app.domain.settings import load_settings
    from app.providers.settings import load_provider_settings
    from app.services.context import Context
    from app.services.keys import ensure_admin_key
    from app.services.logs import configure_logs

    settings = load_settings()
    load_provider_settings()
    with server.listen(host, port) as listener, Context.open(settings) as context:
        configure_logs(settings)
        if secret := ensure_admin_key(context):
            typer.echo(f"\nYour admin key is shown only this once. Keep it:\n\n    {secret}\n")
        url = server.url_of(listener)
        logging.getLogger(__name__).info(
            "Serving on %s (the page is at /, the routes at /docs)", url
        )
        server.serve(context, listener)
