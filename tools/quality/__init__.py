"""How well rtsep separates, on any folder of pieces."""
