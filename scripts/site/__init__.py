"""What builds the site of the manual: the hooks of MkDocs, and a picture."""
