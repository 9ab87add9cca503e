"""Where bytes come from and go to: files, pipes, file objects and URLs. No format is known here."""
