"""Which message types reach which inboxes and which public streams."""
