"""History in SQL: its tables, their migrations, and the questions that are asked of them."""
