"""The synthesiser of the piece that `rtsep demo` plays."""
