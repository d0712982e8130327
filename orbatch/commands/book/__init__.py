"""`book`: put waiting cases on coming lists, by each list's chance of a late finish."""
