"""The networks: definitions, fitting, export, the runtime and the shipped weights."""
