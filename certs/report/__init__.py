"""A verified theorem as LaTeX, HTML, a picture or a table."""
