"""Households who choose by known models, written out as IRI's files, NielsenIQ's, or a chain's receipts."""
