"""What pmfit says and shows: each sentence once, for the terminal, HTML and Markdown."""
