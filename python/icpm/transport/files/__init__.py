"""Files as messages: cut into pieces, repeated or fountain-coded, and put together again."""
