"""The rules of a searchable table: its words, what a typed search matches, and its sort terms."""
