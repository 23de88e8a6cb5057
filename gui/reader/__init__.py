"""The one reader of a study, which the monitor and the review window both hold."""
