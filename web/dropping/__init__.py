"""The recordings page: uploads, and the process that scans them."""
