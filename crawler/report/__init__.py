"""Results for people and programs: in the terminal, as a page, and as tables and graphs."""
