"""One set of settings over a folder of movies, from localization to pooled states."""
