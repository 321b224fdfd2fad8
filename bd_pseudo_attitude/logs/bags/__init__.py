"""A bag of any kind in, its serialised messages out, also where it is damaged."""
