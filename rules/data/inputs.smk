# The functions by which the readers' rules name the files that they read.

INSTALLED_FILES = ask(Source.installed_files)


def iri_files(part):
    """The simulator's folder, or those files in data_dir that one category of a part needs."""
    return lambda wildcards: RUN.sources[wildcards.dataset].raw_files(part, wildcards.get("category"))


def iri_search(part):
    """Which of those files are read. A reader only waits for the search, so it has this among its parameters too."""
    return lambda wildcards: RUN.sources[wildcards.dataset].iri_search(part, wildcards.get("category"))
