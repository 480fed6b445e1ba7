"""The model: choice sets, probabilities and their inverse."""
