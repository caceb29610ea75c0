"""One module for each topic. The application includes the `router` of every module here."""
