"""`review`: the forecasts that were issued, beside what a log says happened."""
