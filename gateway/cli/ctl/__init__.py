"""`zaraba ctl`: the admin API from a shell, made from its OpenAPI document."""
