"""`forget`: remove the patients of past days from the store and from the files under it."""
