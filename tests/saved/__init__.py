"""A run and models of each format version. Later releases must open them as they are."""
