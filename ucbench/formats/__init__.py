"""One module a file format. Every reader raises only `InputError`, and names the file."""
