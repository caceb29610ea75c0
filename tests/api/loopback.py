"""Serves a test's application on a real socket, for clients that bring their own HTTP."""

from contextlib import contextmanager
from threading import Thread

import uvicorn

from app.api.application import create_app
from app.api.server import listen, url_of


@contextmanager
def on_loopback(context):
    """Gives the base URL."""
    config = uvicorn.Config(
        create_app(context), log_config=None, access_log=False, lifespan="off", ws="none"
    )
    server = uvicorn.Server(config)
    with listen("127.0.0.1", 0) as listener:
        thread = Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield url_of(listener)
        finally:
            server.should_exit = True
            thread.join()
