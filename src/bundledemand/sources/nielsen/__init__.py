"""The NielsenIQ Consumer Panel and Retail Scanner files, as the Kilts Center delivers them."""
