"""Small files as people keep them: decoding text, safe cells, label files, and writing in one step."""
