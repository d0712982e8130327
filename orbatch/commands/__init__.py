"""The commands that build on a stored run, each in the folder of the word that users type."""
