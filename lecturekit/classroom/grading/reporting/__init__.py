"""Tables, pages and gradebooks. All are made afresh from the results and the typed marks."""
