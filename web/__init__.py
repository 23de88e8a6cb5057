"""`ictalwatch serve`: the ward and the recordings page in a browser. It shows studies, and computes nothing itself."""
