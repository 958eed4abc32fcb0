"""Sample types. All checking and sorting of data happens here, once."""
