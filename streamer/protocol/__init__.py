"""The messages between daemons and monitors, their signatures and their wording."""
