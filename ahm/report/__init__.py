"""Results for people: sentences, figures, pages and exported files."""
