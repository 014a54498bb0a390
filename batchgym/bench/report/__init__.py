"""Tables as a page, as pictures, and as CSV, Markdown and LaTeX."""
