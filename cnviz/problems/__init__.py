"""Problems to solve: generated ones, real signals and pictures, and the files that users bring."""
