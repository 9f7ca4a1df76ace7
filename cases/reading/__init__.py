"""From a case file's text to a document."""
