"""Route tasks: the permitted zone of each consist, from indications and reports."""
