"""What all commands share: printing, signals, claims on outputs, and the names on a command line."""
