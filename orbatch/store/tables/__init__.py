"""Every table's columns. `schemas/` and users' queries depend on them, so only ever add."""

from orbatch.store.tables import of_bookings, of_issues, of_replans, of_runs, of_totals

TABLES = of_runs.TABLES | of_issues.TABLES | of_replans.TABLES | of_totals.TABLES | of_bookings.TABLES
