"""The files that patients are phoned from: the call list, its changes and the workbook."""
