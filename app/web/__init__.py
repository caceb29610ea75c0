"""The operator's page: static files, which `app.api.routes.page` serves."""
