"""Users' files: tables, and the models of other programs."""
