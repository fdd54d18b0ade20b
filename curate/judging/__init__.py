"""How likely each label is, by witnesses that do not depend on the text."""
