"""Files as people save them: tables, hourly tables, JSON documents and flowgate files."""
