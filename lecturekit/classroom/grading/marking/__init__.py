"""The answers that are marked by hand, and the marks that are typed for them."""
