"""One run of `rtsep live` or `rtsep devices --test`, from its options to its report."""
