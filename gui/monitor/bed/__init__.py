"""The page of one bed: its traces, trends, electrodes and events."""
