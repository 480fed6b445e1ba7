"""C2SLS, and the estimators for thin samples."""
