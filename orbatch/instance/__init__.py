"""One day in one department, validated. Imports no numerical library, so that `validate` starts fast."""
