"""The account of a demo or a replay: a story for people, and files for programs."""
