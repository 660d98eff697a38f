"""One description of a result, rendered as text, HTML and tables."""
