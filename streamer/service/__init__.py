"""The daemon as a service: health, systemd and the host's resources."""
