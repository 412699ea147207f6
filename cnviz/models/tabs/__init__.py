"""The settings of single tabs. ViewModel gathers them, and each is a key of a link."""
