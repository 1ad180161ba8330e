"""Users' text in a CSV file."""


def as_text(cell: str) -> str:
    """A spreadsheet would take some for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
