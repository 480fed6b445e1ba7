"""Where data come from: IRI's and NielsenIQ's files, their simulator, the Complete Journey, users' tables."""
