"""The web console: static files that the admin port serves, and that call the admin API."""
