"""Other programs' models, and folders of tables, written as specs of our own."""
