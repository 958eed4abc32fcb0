"""Reading named columns from the files that people have."""
