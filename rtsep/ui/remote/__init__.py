"""The mixer from afar: a page in a browser, and OSC. Like the terminal, they only read a session and move controls."""
