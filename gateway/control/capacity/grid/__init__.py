"""The papers' grid controllers as plain arithmetic. The capacity sources feed them and apply them."""
