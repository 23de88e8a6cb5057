"""The formats of laboratories and hospitals that Neo and pynwb read, with the extra `formats`."""
