"""The functions that `crawler` exports: options in, results out."""
