"""What `rtsep live` puts before the user: setting up, the terminal mixer and the plain status lines."""
