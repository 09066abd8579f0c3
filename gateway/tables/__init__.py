"""Tables as spreadsheets and other programs save them."""
