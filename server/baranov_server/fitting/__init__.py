"""A fit by maximum likelihood: its verdict, tables and draws, and what a job keeps of it."""
