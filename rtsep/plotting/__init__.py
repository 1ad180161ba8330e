"""What `rtsep plot` draws: `survey` gathers it, `panels` draws it, and `sheet` lays it out."""
