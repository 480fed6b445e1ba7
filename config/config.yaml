# Settings written here hold for every run of this copy. `--configfile FILE` and `--config key=value` come before them.
# docs/settings.md lists the settings and their defaults, and so does `./run --help`.
