"""Results for people to read: a recording's report, and an evaluation's tables and plot."""
